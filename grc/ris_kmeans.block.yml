id: ris_kmeans
label: K-means Scheme
category: '[RIS]/K-means'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: patterns, label: Patterns, dtype: int, default: '4'}
- {id: antennas, label: Antennas, dtype: int, default: ris_fading_channel_0.transmitters}
- {id: groups, label: Groups, dtype: raw, default: '8'}
- id: selection
  label: Selection
  dtype: enum
  options: [kmeans, strongest, sum-distance, single-element, random]
  option_labels: [K-means, Strongest with PSK, Summed distance, Single element, Random]
- {id: symmetry, label: Symmetry, dtype: bool, default: 'True', hide: part}
- id: labels
  label: Labels
  dtype: enum
  options: [gray, natural]
  option_labels: [Gray, Natural]
  hide: part

value: >-
  ${ ris.kmeans(surface, patterns=patterns, antennas=antennas, groups=groups, selection=selection,
  symmetry=symmetry, labels=labels) }

asserts:
- ${ isinstance(surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.kmeans(
        ${surface}, patterns=${patterns}, antennas=${antennas}, groups=${groups},
        selection='${selection}', symmetry=${symmetry}, labels='${labels}')

documentation: |-
  K-means reflection index modulation: bits choose one of a few patterns, which are picked each frame from all that the surface has. Give its ID to a K-means Modulator and a K-means Detector.

  Surface: one that takes any phase is given two.
  Patterns: a power of two.
  Antennas: at the transmitter, as in the channel.
  Groups: rectangles whose elements share one state. None leaves each element its own, which suits up to 20 one-bit elements.
  Selection: K-means is the source's design. The others are benchmarks.
  Symmetry: candidates of like gain get opposite symbols.

file_format: 1
