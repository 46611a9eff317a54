# For `snakemake --sdm conda`. A test holds this list to pyproject.toml.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - charset-normalizer>=3.5
      - highspy>=1.15
      - jinja2>=3.1
      - lightsim2grid>=1.3
      - networkx>=3.2
      - numpy>=2.0
      - openpyxl>=3.1
      - pandapower>=3.5.2
      - pandas>=2.3
      - plotly>=6.0
      - pydantic>=2.11
      - pyomo>=6.10.1
      - pyyaml>=6.0
      - rich>=13.7
      - scipy>=1.14
      - snakemake>=9.27,<9.28
      - snakemake-executor-plugin-slurm>=2.6,<2.9
      - xlsxwriter>=3.2
