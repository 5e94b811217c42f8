id: ris_stokes_parameters
label: Stokes Parameters
category: '[RIS]/Measure a Scheme/DPolSK'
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
  make: |-
    ris.stokes_parameters()
    ris.guard_setters(self)

documentation: |-
  Computes the Stokes parameters from the vertical (V) and horizontal (H) samples. You may leave any output unconnected.

  S0 = |H|^2 + |V|^2 is the total power.
  S1 = |H|^2 - |V|^2 is the horizontal power minus the vertical power.
  S2 = 2 Re(H V*) is the power difference between the two slant polarizations.
  S3 = -2 Im(H V*) is the power difference between the two circular polarizations.

file_format: 1
