id: ris_kmeans
label: K-means Scheme
category: '[RIS]/Measure a Scheme/K-means'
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
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- ${ ris._asserts.is_count('Groups', groups) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.kmeans(
        ${surface}, patterns=${patterns}, antennas=${antennas}, groups=${groups},
        selection='${selection}', symmetry=${symmetry}, labels='${labels}')
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Patterns')  # ${' '.join(patterns.split())}"
  - "self._ris_cannot_change('${id}', 'Antennas')  # ${' '.join(antennas.split())}"
  - "self._ris_cannot_change('${id}', 'Groups')  # ${' '.join(groups.split())}"
  - "self._ris_cannot_change('${id}', 'Symmetry')  # ${' '.join(symmetry.split())}"

documentation: |-
  K-means reflection index modulation: the bits select one of a few surface patterns. For each frame, K-means clustering picks these from all possible patterns so that their received points lie far apart. Enter this block's ID in a K-means Modulator and a K-means Detector.

  Surface: the ID of a surface. If its elements can take any phase, the scheme uses only 0 and 180 degrees.
  Patterns: the number of patterns to pick, which must be a power of two.
  Antennas: the number of transmit antennas, which must match the channel.
  Groups: the number of rectangular groups of elements. The elements of a group switch together. With None, every element switches separately, which works for up to 20 one-bit elements.
  Selection: the method that picks the patterns. K-means is the published method, and the others are benchmarks.
  Symmetry: pairs up candidate patterns of similar gain, and sends the two with opposite carrier phases.

file_format: 1
