id: ris_qrm
label: QRM Scheme
category: '[RIS]/Measure a Scheme/QRM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: ris_bits, label: Pattern Bits, dtype: int, default: '3'}
- {id: psk_bits, label: PSK Bits, dtype: int, default: '0'}
- id: psk_from
  label: PSK From
  dtype: enum
  options: [carrier, surface]
  option_labels: [Carrier, Surface]
  hide: ${ 'none' if psk_bits else 'part' }
- {id: groups, label: Groups (0 = automatic), dtype: int, default: '0', hide: part}
- id: indexing
  label: Indexing
  dtype: enum
  options: [incremental, decremental, quantile, proximity, exhaustive, max-min, balanced]
  option_labels: [Incremental, Decremental, Quantile, Proximity, Exhaustive, Max-min, Balanced]
- id: labels
  label: Labels
  dtype: enum
  options: [gray, natural]
  option_labels: [Gray, Natural]
  hide: part
- id: csi
  label: Channel Knowledge
  dtype: enum
  options: [element, group]
  option_labels: [By element, By group]
  hide: part
- id: detector
  label: Detector
  dtype: enum
  options: [ml, two-stage]
  option_labels: [ML, Two-stage]
- id: candidates
  label: Candidates
  dtype: int
  default: '2'
  hide: ${ 'none' if detector == 'two-stage' else 'all' }
- id: axis
  label: Axis
  dtype: enum
  options: [auto, fixed, best]
  option_labels: [Automatic, Fixed, Best]
  option_attributes: {code: [None, "'fixed'", "'best'"]}
  hide: part
- {id: receivers, label: Receivers, dtype: int, default: '1', hide: part}

value: >-
  ${ ris.qrm(surface, ris_bits=ris_bits, psk_bits=psk_bits, psk_from=psk_from,
  groups=groups or None, indexing=indexing, labels=labels, csi=csi, detector=detector,
  candidates=candidates if detector == 'two-stage' else None,
  axis=axis if axis != 'auto' else None, receivers=receivers) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.qrm(
        ${surface}, ris_bits=${ris_bits}, psk_bits=${psk_bits}, psk_from='${psk_from}',
        groups=(${groups}) or None, indexing='${indexing}', labels='${labels}', csi='${csi}',
        detector='${detector}', candidates=${candidates if detector == 'two-stage' else None},
        axis=${axis.code}, receivers=${receivers})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Pattern Bits')  # ${' '.join(ris_bits.split())}"
  - "self._ris_cannot_change('${id}', 'PSK Bits')  # ${' '.join(psk_bits.split())}"
  - "self._ris_cannot_change('${id}', 'Groups')  # ${' '.join(groups.split())}"
  - "self._ris_cannot_change('${id}', 'Candidates')  # ${' '.join(candidates.split())}"
  - "self._ris_cannot_change('${id}', 'Receivers')  # ${' '.join(receivers.split())}"

documentation: |-
  Quadrature reflection modulation: the bits select which groups of elements reflect in phase and which in quadrature. Enter this block's ID in a QRM Modulator and a QRM Detector.

  Pattern Bits: the number of bits per symbol that select the surface's pattern.
  PSK Bits: the number of additional bits per symbol that are sent as PSK.
  PSK From: whether the transmitter's carrier or the surface applies the PSK phase.
  Groups: the number of rectangular groups of elements. Incremental indexing needs at least 2^(pattern bits) - 1 groups.
  Indexing: the rule that picks the set of patterns for each frame. Balanced is a benchmark, and performs poorly.
  Labels: whether bits map to the patterns by a Gray code or in natural binary.
  Channel Knowledge: whether the phase of each element is aligned separately, or all elements of a group share one phase.
  Detector: ML searches all constellation points. Two-stage first keeps the patterns whose received magnitude is closest to the sample's, and searches only their points.
  Candidates: the number of patterns that the two-stage detector keeps.
  Axis: Fixed keeps the in-phase axis at the direct path's phase, as published. Best turns it, and if need be regroups the elements, to keep the points apart, which a one-bit board needs. Automatic is Best for packets and on a Geometric Channel, and Fixed otherwise.
  Receivers: the number of receive antennas. It must match the channel.

file_format: 1
