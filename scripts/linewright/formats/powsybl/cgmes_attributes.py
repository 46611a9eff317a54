"""The classes and attributes of CGMES 2.4.15 and 3.0, in the profiles that describe a grid.

An attribute is written `Class.name`, after the class that declares it.
"""

from linewright.formats.ledger import vocabulary

# Classes that a plan has no use for, whatever their attributes: labels, measurements, protection,
# short-circuit data, reactive power, and the parts of what is named as a whole elsewhere.
HARMLESS_CLASSES = vocabulary(
    """
    FullModel Model IdentifiedObject Name NameType NameTypeAuthority BusNameMarker ReportingGroup
    GeographicalRegion SubGeographicalRegion Substation Bay Line DCLine BoundaryPoint
    LoadArea SubLoadArea LoadGroup ConformLoadGroup NonConformLoadGroup EquivalentNetwork
    EnergySchedulingType TieFlow ControlAreaGeneratingUnit FossilFuel CAESPlant CogenerationPlant
    CombinedCyclePlant HydroPowerPlant SolarPowerPlant WindPowerPlant
    Measurement MeasurementValue MeasurementValueQuality MeasurementValueSource Quality61850
    Accumulator AccumulatorLimit AccumulatorLimitSet AccumulatorReset AccumulatorValue LimitSet
    Analog AnalogControl AnalogLimit AnalogLimitSet AnalogValue Discrete DiscreteValue Control
    StringMeasurement StringMeasurementValue Command RaiseLowerCommand SetPoint ValueAliasSet
    ValueToAlias AuxiliaryEquipment CurrentTransformer PotentialTransformer PostLineSensor
    FaultIndicator SurgeArrester WaveTrap Ground EarthFaultCompensator GroundingImpedance
    PetersenCoil MutualCoupling VoltageLimit StaticVarCompensator ReactiveCapabilityCurve
    VsCapabilityCurve Curve CurveData Season DayType SeasonDayTypeSchedule BasicIntervalSchedule
    RegularIntervalSchedule RegularTimePoint RegulationSchedule PowerElectronicsConnection
    PowerElectronicsUnit PhotoVoltaicUnit PowerElectronicsWindUnit BatteryUnit
    DCEquipmentContainer DCGround DCShunt DCConverterUnit PerLengthDCLineParameter
    """
)
# Classes that could change MW or a limit, and whose every object is named.
CLASSES_NOT_MODELLED = vocabulary(
    """
    ConformLoadSchedule NonConformLoadSchedule SwitchSchedule TapSchedule HydroPump Cut Clamp
    GrossToNetActivePowerCurve DCChopper DCSeriesDevice
    """
)
# Attributes that are named wherever they are not 0.
NOT_MODELLED = vocabulary(
    """
    ACDCConverter.idleLoss ACDCConverter.resistiveLoss ACDCConverter.switchingLoss
    CsConverter.minIdc VsConverter.droop ControlArea.netInterchange
    EnergyConsumer.pfixed EnergyConsumer.pfixedPct EnergySource.pMax EnergySource.pMin
    GeneratingUnit.startupCost GeneratingUnit.startupTime GeneratingUnit.normalPF
    GeneratingUnit.longPF GeneratingUnit.shortPF GeneratingUnit.maximumAllowableSpinningReserve
    LoadResponseCharacteristic.pConstantCurrent LoadResponseCharacteristic.pConstantImpedance
    LoadResponseCharacteristic.pVoltageExponent Switch.ratedCurrent
    """
)
_BORDER = (
    "boundaryPoint fromEndIsoCode fromEndName fromEndNameTso toEndIsoCode toEndName toEndNameTso"
)
# The other classes, with the attributes that PowSyBl or we read, or that are harmless.
_KNOWN = {
    "ACDCConverter": "PccTerminal baseS maxP minP maxUdc minUdc numberOfValves p q ratedUdc "
    "targetPpcc targetUdc valveU0",
    "ACDCConverterDCTerminal": "DCConductingEquipment polarity",
    "ACDCTerminal": "BusNameMarker connected sequenceNumber",
    "ACLineSegment": "r x bch gch r0 x0 b0ch g0ch shortCircuitEndTemperature",
    "ActivePowerLimit": "normalValue value",
    "ApparentPowerLimit": "normalValue value",
    "AsynchronousMachine": "asynchronousMachineType converterFedDrive efficiency iaIrRatio "
    "nominalFrequency nominalSpeed polePairNumber ratedMechanicalPower reversible "
    "rxLockedRotorRatio",
    "BaseVoltage": "nominalVoltage",
    "BusbarSection": "ipMax",
    "ConductingEquipment": "BaseVoltage",
    "Conductor": "length",
    "ConformLoad": "LoadGroup",
    "ConnectivityNode": f"ConnectivityNodeContainer TopologicalNode {_BORDER}",
    "ControlArea": "EnergyArea pTolerance type",
    "CsConverter": "maxAlpha minAlpha maxGamma minGamma maxIdc ratedIdc operatingMode pPccControl "
    "targetAlpha targetGamma targetIdc",
    "CurrentLimit": "normalValue value",
    "DCBaseTerminal": "DCNode DCTopologicalNode",
    "DCConductingEquipment": "ratedUdc",
    "DCLineSegment": "PerLengthParameter capacitance inductance length resistance",
    "DCNode": "DCEquipmentContainer DCTopologicalNode",
    "DCTerminal": "DCConductingEquipment",
    "DCTopologicalNode": "DCEquipmentContainer",
    "EnergyConsumer": "LoadResponse p q qfixed qfixedPct",
    "EnergySource": "EnergySchedulingType WindTurbineType3or4Dynamics activePower reactivePower "
    "nominalVoltage r r0 rn x x0 xn voltageAngle voltageMagnitude",
    "Equipment": "EquipmentContainer aggregate inService normallyInService",
    "EquivalentBranch": "r x r21 x21 negativeR12 negativeR21 negativeX12 negativeX21 positiveR12 "
    "positiveR21 positiveX12 positiveX21 zeroR12 zeroR21 zeroX12 zeroX21",
    "EquivalentEquipment": "EquivalentNetwork",
    "EquivalentInjection": "ReactiveCapabilityCurve p q maxP minP maxQ minQ r r0 r2 x x0 x2 "
    "regulationCapability regulationStatus regulationTarget",
    "EquivalentShunt": "b g",
    "ExternalNetworkInjection": "p q maxP minP maxQ minQ governorSCD ikSecond referencePriority "
    "maxInitialSymShCCurrent maxR0ToX0Ratio maxR1ToX1Ratio maxZ0ToZ1Ratio voltageFactor "
    "minInitialSymShCCurrent minR0ToX0Ratio minR1ToX1Ratio minZ0ToZ1Ratio",
    "GeneratingUnit": "maxOperatingP minOperatingP initialP nominalP ratedGrossMaxP ratedGrossMinP "
    "ratedNetMaxP variableCost genControlSource governorSCD totalEfficiency",
    "HydroGeneratingUnit": "HydroPowerPlant dropHeight energyConversionCapability turbineType",
    "LinearShuntCompensator": "bPerSection gPerSection b0PerSection g0PerSection",
    "LoadResponseCharacteristic": "exponentModel pConstantPower pFrequencyExponent "
    "qConstantCurrent qConstantImpedance qConstantPower qFrequencyExponent qVoltageExponent",
    "NonConformLoad": "LoadGroup",
    "NonlinearShuntCompensatorPoint": "NonlinearShuntCompensator b b0 g g0 sectionNumber",
    "OperationalLimit": "OperationalLimitSet OperationalLimitType",
    "OperationalLimitSet": "Equipment Terminal",
    "OperationalLimitType": "acceptableDuration direction isInfiniteDuration kind limitType",
    "PhaseTapChanger": "TransformerEnd",
    "PhaseTapChangerAsymmetrical": "windingConnectionAngle",
    "PhaseTapChangerLinear": "stepPhaseShiftIncrement xMax xMin",
    "PhaseTapChangerNonLinear": "voltageStepIncrement xMax xMin",
    "PhaseTapChangerTablePoint": "PhaseTapChangerTable angle",
    "PhaseTapChangerTabular": "PhaseTapChangerTable",
    "PowerTransformer": "beforeShCircuitHighestOperatingCurrent beforeShortCircuitAnglePf "
    "beforeShCircuitHighestOperatingVoltage highSideMinOperatingU isPartOfGeneratorUnit "
    "operationalValuesConsidered",
    "PowerTransformerEnd": "PowerTransformer r x b g r0 x0 b0 g0 ratedS ratedU connectionKind "
    "phaseAngleClock",
    "RatioTapChanger": "RatioTapChangerTable TransformerEnd stepVoltageIncrement tculControlMode",
    "RatioTapChangerTablePoint": "RatioTapChangerTable",
    "RegulatingCondEq": "RegulatingControl controlEnabled",
    "RegulatingControl": "Terminal discrete enabled mode targetDeadband targetValue "
    "targetValueUnitMultiplier maxAllowedTargetValue minAllowedTargetValue",
    "RotatingMachine": "GeneratingUnit p q ratedPowerFactor ratedS ratedU",
    "SeriesCompensator": "r x r0 x0 varistorPresent varistorRatedCurrent varistorVoltageThreshold",
    "ShuntCompensator": "sections normalSections maximumSections nomU aVRDelay grounded "
    "switchOnCount switchOnDate voltageSensitivity",
    "SolarGeneratingUnit": "SolarPowerPlant",
    "Switch": "open normalOpen retained locked",
    "SynchronousMachine": "type operatingMode InitialReactiveCapabilityCurve maxQ minQ qPercent "
    "referencePriority earthing earthingStarPointR earthingStarPointX ikk mu r r0 r2 x0 x2 "
    "satDirectSubtransX satDirectSyncX satDirectTransX shortCircuitRotorType "
    "voltageRegulationRange",
    "TapChanger": "step highStep lowStep neutralStep neutralU normalStep ltcFlag controlEnabled "
    "TapChangerControl",
    "TapChangerTablePoint": "step ratio r x b g",
    "Terminal": "ConductingEquipment ConnectivityNode TopologicalNode phases",
    "ThermalGeneratingUnit": "CAESPlant CogenerationPlant CombinedCyclePlant",
    "TopologicalNode": f"BaseVoltage ConnectivityNodeContainer ReportingGroup {_BORDER}",
    "TransformerEnd": "BaseVoltage Terminal endNumber grounded rground xground",
    "VoltageLevel": "BaseVoltage Substation highVoltageLimit lowVoltageLimit",
    "VsConverter": "CapabilityCurve droopCompensation maxModulationIndex maxValveCurrent qShare "
    "pPccControl qPccControl targetPWMfactor targetPhasePcc targetPowerFactorPcc targetQpcc "
    "targetUpcc",
    "WindGeneratingUnit": "WindPowerPlant windGenUnitType",
}
_WITH_NO_ATTRIBUTES = """
    Breaker Disconnector DisconnectingCircuitBreaker Fuse GroundDisconnector Jumper Junction
    LoadBreakSwitch ProtectedSwitch DCBreaker DCBusbar DCDisconnector DCSwitch StationSupply
    NonlinearShuntCompensator NuclearGeneratingUnit PhaseTapChangerSymmetrical
    PhaseTapChangerTable RatioTapChangerTable TapChangerControl
"""
KNOWN_CLASSES = HARMLESS_CLASSES | {*_KNOWN, *_WITH_NO_ATTRIBUTES.split()}
KNOWN_ATTRIBUTES = frozenset(
    f"{kind}.{name}" for kind, names in _KNOWN.items() for name in names.split()
)
