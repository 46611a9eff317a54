"""What an XIIDM file says beyond what we take from PowSyBl's tables, which skip the unknown."""

import csv
import math
import re
from xml.etree.ElementTree import Element

from linewright.formats.ledger import Ledger, vocabulary
from linewright.formats.powsybl.contents import Contents, Equipment, bare_id, figure, local_name
from linewright.formats.powsybl.model import SIDES

EQUIPMENT = re.compile(
    "line|tieLine|danglingLine|boundaryLine|(two|three)WindingsTransformer|load|generator|battery|"
    "hvdcLine|shunt|shuntCompensator|staticVarCompensator"
)
ELEMENTS_NOT_MODELLED = ("overloadManagementSystem", "zipModel", "exponentialModel")
# The attributes of versions 1.0 to 1.18 that are read or harmless, without the number of a side.
ATTRIBUTES = vocabulary(
    """
    id name fictitious type value side number caseDate forecastDistance sourceFormat schemaLocation
    minimumValidationLevel country tso geographicalTags areaType ac nominalV topologyKind
    lowVoltageLimit highVoltageLimit nodeCount node nodes bus connectableBus voltageLevelId v angle
    fictitiousP fictitiousQ kind open retained p q r x g b ratedU ratedS loadType energySource minP
    maxP minQ maxQ targetP targetQ targetV localTargetQ localTargetV equivalentLocalTargetV
    isCondenser voltageRegulatorOn voltageRegulationOn voltageSetpoint voltageSetPoint mode slope
    reactivePowerSetpoint reactivePowerSetPoint targetValue targetDeadband regulating
    regulationMode regulationValue loadTapChangingCapabilities lowTapPosition tapPosition
    solvedTapPosition rho alpha sectionCount solvedSectionCount currentSectionCount
    maximumSectionCount bPerSection gPerSection bMin bMax lossFactor powerFactor convertersMode
    activePowerSetpoint converterStation pairingKey ucteXnodeCode xnodeP xnodeQ boundaryLineId
    danglingLineId generationMinP generationMaxP generationTargetP generationTargetQ
    generationTargetV generationVoltageRegulationOn permanentLimit permanentLimitName
    acceptableDuration detectionKind selectedOperationalLimitsGroupId
    selectedOperationalLimitsGroupIds lowLimit highLimit dcNode connected dcConnected controlMode
    idleLoss switchingLoss resistiveLoss targetVdc reactiveModel dcP dcI k minV maxV
    """
)
# Labels, drawings, measurements, dynamics, short circuits, reactive power and the slack's place.
HARMLESS_EXTENSIONS = re.compile(
    "(?i).*(position|observability|measurements|shortCircuits?|phaseAngleClock|fortescue|"
    "generatorProperties)|cgmes.*|cimCharacteristics|baseVoltageMapping|entsoe(Area|Category)|"
    "(merged)?xnode|slackTerminal|referencePriorities|referenceTerminals|standbyAutomaton|"
    "voltageRegulation|(coordinatedReactive|secondaryVoltage|voltagePerReactivePower)Control|"
    "generatorRemoteReactivePowerControl|generatorConnectionLevel|dynamicModelInfo|"
    ".*ToBeEstimated|observabilityArea"
)
EXTENSIONS_NOT_MODELLED = (
    "startup",
    "generatorStartup",
    "loadAsymmetrical",
    "manualFrequencyRestorationReserve",
    "operatingStatus",
    "branchStatus",
)
HARMLESS_PROPERTIES = re.compile(
    r"CGMES\..*|v|angle|elementName|geographicalName|orderCode|powerPlantType|isCoupler|"
    r"status_XNode|nomimalPower|nominalPower|lineEnergyIdentificationCodeEIC|limitSetName"
)


def read_xiidm(root: Element, ledger: Ledger) -> Contents:
    contents = Contents()
    waiting = [(root, "")]
    while waiting:
        element, holder = waiting.pop()
        kind = local_name(element.tag)
        if not kind.startswith("operationalLimitsGroup"):
            holder = element.get("id", holder)
        if kind == "extension":
            for extension in element:
                _read_extension(contents, extension, holder, ledger)
        elif kind in ELEMENTS_NOT_MODELLED:
            ledger.ignore(kind, holder)
        else:
            if EQUIPMENT.fullmatch(kind) and element.get("id"):
                contents.equipment[bare_id(holder)] = Equipment(kind, element.get("name", ""))
            for number, side in (*SIDES.items(), ("", "NONE")):
                if ids := element.get(f"selectedOperationalLimitsGroupIds{number}"):
                    contents.selected_sets |= {(holder, side, n) for n in next(csv.reader([ids]))}
            _name_attributes(element, holder, ledger)
            waiting += [(child, holder) for child in reversed(element)]
    return contents


def _name_attributes(element: Element, holder: str, ledger: Ledger) -> None:
    kind = local_name(element.tag)
    if kind == "property" and not HARMLESS_PROPERTIES.fullmatch(element.get("name", "")):
        ledger.unknown(f"the property {element.get('name')}", holder)
    for attribute in map(local_name, element.attrib):
        if attribute == "interchangeTarget":
            ledger.ignore(f"{kind}.{attribute}", holder)
        elif attribute.rstrip("0123_") not in ATTRIBUTES:
            ledger.unknown(f"{kind}.{attribute}", holder)


def _read_extension(contents: Contents, extension: Element, holder: str, ledger: Ledger) -> None:
    given = extension.attrib
    match kind := local_name(extension.tag):
        case "hvdcOperatorActivePowerRange":
            forward = figure(given.get("fromCS1toCS2"), math.inf)
            backward = figure(given.get("fromCS2toCS1"), math.inf)
            contents.operator_range_mw[bare_id(holder)] = -backward, forward
        case "activePowerControl":
            ledger.ignore("the participation in activePowerControl", holder)
            least = figure(given.get("minTargetP"), -math.inf)
            most = figure(given.get("maxTargetP"), math.inf)
            contents.operator_range_mw[bare_id(holder)] = least, most
        case "hvdcAngleDroopActivePowerControl":
            if extension.get("enabled") != "false":
                ledger.ignore(kind, holder)
        case "detail":
            if figure(given.get("fixedActivePower"), 0.0):
                ledger.ignore("detail.fixedActivePower", holder)
        case _ if kind in EXTENSIONS_NOT_MODELLED:
            ledger.ignore(f"the extension {kind}", holder)
        case _ if not HARMLESS_EXTENSIONS.fullmatch(kind):
            ledger.unknown(f"the extension {kind}", holder)
