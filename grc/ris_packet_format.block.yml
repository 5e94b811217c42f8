id: ris_packet_format
label: RIS Packet Format
category: '[RIS]/Send Data on a Bench'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- {id: samples_per_symbol, label: Samples/Symbol, dtype: int, default: '4'}
- {id: guard, label: Guard (slots), dtype: real, default: '0'}
- {id: sounding_groups, label: Sounding Groups, dtype: raw, default: None, hide: part}
- {id: symbol_rate, label: Symbol Rate (Hz), dtype: real, default: 1e5, hide: part}
- id: carrier
  label: Carrier
  dtype: enum
  options: [own, external]
  option_labels: [Own, External]
- id: envelope
  label: Envelope
  dtype: bool
  default: 'False'
  hide: ${ 'none' if envelope or carrier == 'external' else 'part' }

value: >-
  ${ ris.packet_format(scheme, samples_per_symbol=samples_per_symbol, guard=guard,
  sounding_groups=sounding_groups, symbol_rate=symbol_rate,
  carrier=carrier, envelope=envelope) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Scheme', scheme, ris.scheme) }
- ${ ris._asserts.is_count('Sounding Groups', sounding_groups) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.packet_format(
        ${scheme}, samples_per_symbol=${samples_per_symbol}, guard=${guard},
        sounding_groups=${sounding_groups}, symbol_rate=${symbol_rate},
        carrier='${carrier}', envelope=${envelope})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"
  - "self._ris_cannot_change('${id}', 'Samples/Symbol')  # ${' '.join(samples_per_symbol.split())}"
  - "self._ris_cannot_change('${id}', 'Guard')  # ${' '.join(guard.split())}"
  - "self._ris_cannot_change('${id}', 'Sounding Groups')  # ${' '.join(sounding_groups.split())}"
  - "self._ris_cannot_change('${id}', 'Symbol Rate')  # ${' '.join(symbol_rate.split())}"
  - "self._ris_cannot_change('${id}', 'Envelope')  # ${' '.join(envelope.split())}"

documentation: |-
  Holds the settings on which both ends of a packet link must agree. Enter this block's ID in an RIS Packet Transmitter and an RIS Packet Receiver.

  Scheme: the ID of any scheme.
  Samples/Symbol: the number of samples per slot, from 2 to 16384. A slot is the time for which the surface holds one pattern. Use the same value in the channel emulator.
  Guard: the fraction at the start of each slot that the receiver ignores while the surface switches.
  Sounding Groups: the number of rectangular groups of elements, per polarization, whose channels the link measures. None means one group per element, up to 256 groups.
  Symbol Rate: the number of slots per second. On hardware, it sets how fast the surface switches, and the radio's sample rate is Symbol Rate times Samples/Symbol. In a simulation, it only sets the slot duration written in the ris_burst tags.
  Carrier: with Own, the transmitter modulates its carrier. With External, the carrier is a steady tone from any source, such as a signal generator, and the surface alone makes the whole burst. That serves QAM, QRM whose PSK comes from the surface or is absent, and DPolSK.
  Envelope: sends one bit a slot with the strongest and the weakest pattern, which the receiver tells apart by magnitude alone. Use it on a slow board, where the carrier's phase is lost between slots. It needs an external carrier, and QAM with one bit.

file_format: 1
