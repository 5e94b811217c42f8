id: ris_surface
label: RIS Surface
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: rows, label: Rows, dtype: int, default: '8'}
- {id: columns, label: Columns, dtype: int, default: '16'}
- id: polarizations
  label: Polarizations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, V and H]
- id: element
  label: Element
  dtype: enum
  options: [ideal, levels, measured]
  option_labels: [Any phase, Phase levels, Measured]
- id: phase_levels
  label: Phase Levels
  dtype: int
  default: '2'
  hide: ${ 'none' if element == 'levels' else 'all' }
- id: files
  label: Element Files
  dtype: raw
  default: "['off.s1p', 'on.s1p']"
  hide: ${ 'none' if element == 'measured' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 3.5e9
  hide: ${ 'none' if element == 'measured' else 'part' }
- {id: pitch, label: Pitch (m), dtype: raw, default: None, hide: part}
- id: parameter
  label: Parameter
  dtype: string
  default: ''
  hide: ${ 'part' if element == 'measured' else 'all' }
- id: where
  label: Where
  dtype: string
  default: ''
  hide: ${ 'part' if element == 'measured' else 'all' }
- id: kind
  label: Kind
  dtype: enum
  options: [passive, star, active]
  option_labels: [Passive, Transmitting and reflecting, Active]
  hide: ${ 'part' if kind == 'passive' else 'none' }
- {id: split, label: Split (share), dtype: raw, default: None, hide: "${ 'none' if kind == 'star' else 'all' }"}
- {id: quadrature, label: Quadrature, dtype: bool, default: 'False', hide: "${ 'part' if kind == 'star' else 'all' }"}
- {id: power_dbm, label: Output Power (dBm), dtype: real, default: '10', hide: "${ 'none' if kind == 'active' else 'all' }"}
- {id: noise_dbm, label: Amplifier Noise (dBm), dtype: real, default: '-100', hide: "${ 'none' if kind == 'active' else 'all' }"}
- {id: connected, label: Connected, dtype: int, default: '1', hide: "${ 'part' if kind == 'passive' else 'all' }"}
- {id: coupling, label: Coupling, dtype: string, default: '', hide: "${ 'part' if kind == 'passive' else 'all' }"}
- {id: dipole_wavelengths, label: Dipole Length (wavelengths), dtype: raw, default: None, hide: "${ 'part' if kind == 'passive' else 'all' }"}

value: >-
  ${ ris.surface(rows, columns, polarizations=polarizations, frequency=frequency, pitch=pitch,
  phase_levels=phase_levels if element == 'levels' else None,
  element_response=ris.files.read_element(*files, parameter=parameter, where=where)
  if element == 'measured' and isinstance(files, (list, tuple)) else None,
  kind=str(kind), **{'star': {'split': split, 'quadrature': quadrature},
  'active': {'power_dbm': power_dbm, 'noise_dbm': noise_dbm},
  'passive': {'connected': connected, 'coupling': coupling or None, 'dipole_wavelengths': dipole_wavelengths}}[str(kind)]) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.within('Rows', rows, 1) }
- ${ ris._asserts.within('Columns', columns, 1) }
- >-
  ${ ris._asserts.holds(isinstance(files, (list, tuple)),
  'Element Files must be a list of file names in square brackets, even if there is only one.') }
- ${ ris._asserts.is_list('Pitch', pitch, '0.02') }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.surface(
        ${rows}, ${columns}, polarizations=${polarizations},
    % if element == 'levels':
        phase_levels=${phase_levels},
    % elif element == 'measured':
        element_response=ris.files.read_element(
            *${files}, parameter=${parameter}, where=${where}),
    % endif
    % if kind == 'star':
        kind='star', split=${split}, quadrature=${quadrature},
    % elif kind == 'active':
        kind='active', power_dbm=${power_dbm}, noise_dbm=${noise_dbm},
    % else:
        connected=${connected}, coupling=${coupling} or None, dipole_wavelengths=${dipole_wavelengths},
    % endif
        frequency=${frequency}, pitch=${pitch})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Rows')  # ${' '.join(rows.split())}"
  - "self._ris_cannot_change('${id}', 'Columns')  # ${' '.join(columns.split())}"
  - "self._ris_cannot_change('${id}', 'Polarizations')  # ${' '.join(polarizations.split())}"
  - "self._ris_cannot_change('${id}', 'Phase Levels')  # ${' '.join(phase_levels.split())}"
  - "self._ris_cannot_change('${id}', 'Element Files')  # ${' '.join(files.split())}"
  - "self._ris_cannot_change('${id}', 'Frequency')  # ${' '.join(frequency.split())}"
  - "self._ris_cannot_change('${id}', 'Pitch')  # ${' '.join(pitch.split())}"
  - "self._ris_cannot_change('${id}', 'Parameter')  # ${' '.join(parameter.split())}"
  - "self._ris_cannot_change('${id}', 'Where')  # ${' '.join(where.split())}"
  - "self._ris_cannot_change('${id}', 'Split')  # ${' '.join(split.split())}"
  - "self._ris_cannot_change('${id}', 'Quadrature')  # ${' '.join(quadrature.split())}"
  - "self._ris_cannot_change('${id}', 'Output Power')  # ${' '.join(power_dbm.split())}"
  - "self._ris_cannot_change('${id}', 'Amplifier Noise')  # ${' '.join(noise_dbm.split())}"
  - "self._ris_cannot_change('${id}', 'Connected')  # ${' '.join(connected.split())}"
  - "self._ris_cannot_change('${id}', 'Coupling')  # ${' '.join(coupling.split())}"
  - "self._ris_cannot_change('${id}', 'Dipole Length')  # ${' '.join(dipole_wavelengths.split())}"

documentation: |-
  A reconfigurable intelligent surface: a grid of reflecting elements. Enter this block's ID in a channel and in a scheme.

  Elements are numbered row by row from the top left, as seen from the front.

  Polarizations: with V and H, which DPolSK needs, each element controls its vertical and horizontal reflection separately.
  Element: the element model. An element is lossless with any phase, is lossless with a few phase levels, or has measured reflection coefficients.
  Element Files: a list of file names. Give either one table that holds all of the element's states, or one file per state.
  Parameter: what to take from the files, such as S21. If it is empty, the reflection S11 is taken.
  Where: the values of swept variables that are not states, such as Theta=0.
  Frequency: the carrier frequency. Measured elements and the geometric channel need it.
  Pitch: the element spacing, as one number or as (horizontal, vertical). None means half a wavelength.
  Kind: a passive mirror, a STAR surface that also serves receivers behind it, or an active surface that amplifies.
  Split: the share of the power that a STAR element reflects, or 'switched' if it either reflects or transmits. With None, a design chooses it.
  Quadrature: keeps a STAR element's two coefficients 90 degrees apart, as in a lossless element.
  Output Power, Amplifier Noise: what all amplifiers put out together, and the noise at the input of each.
  Connected: the number of consecutive elements in each connected block.
  Coupling: empty, the word dipoles, or a Touchstone file with one port for each element.
  Dipole Length: None means a quarter of a wavelength.

  The surface is fixed when the flowgraph starts, so a slider cannot change it, and only gives a warning.

file_format: 1
