id: ris_stokes_parameters
label: Stokes Parameters
category: '[RIS]/DPolSK'
flags: [python]

inputs:
- {label: V, dtype: complex}
- {label: H, dtype: complex}

outputs:
- {label: S0, dtype: float, optional: true}
- {label: S1, dtype: float, optional: true}
- {label: S2, dtype: float, optional: true}
- {label: S3, dtype: float, optional: true}

templates:
  imports: from gnuradio import ris
  make: ris.stokes_parameters()

documentation: |-
  Turns V and H into the Stokes parameters. Any output may be left open.

  S0 = |H|^2 + |V|^2, the power.
  S1 = |H|^2 - |V|^2, horizontal against vertical.
  S2 = 2 Re(H V*), one slant against the other.
  S3 = -2 Im(H V*), one circular polarization against the other.

file_format: 1
