id: ris_packet_format
label: RIS Packet Format
category: '[RIS]/Packets'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- {id: samples_per_symbol, label: Samples/Symbol, dtype: int, default: '4'}
- {id: guard, label: Guard (slots), dtype: real, default: '0'}
- {id: sounding_groups, label: Sounding Groups, dtype: raw, default: None, hide: part}
- {id: symbol_rate, label: Symbol Rate (Hz), dtype: real, default: 1e5, hide: part}

value: >-
  ${ ris.packet_format(scheme, samples_per_symbol=samples_per_symbol, guard=guard,
  sounding_groups=sounding_groups, symbol_rate=symbol_rate) }

asserts:
- ${ isinstance(scheme, ris.scheme) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.packet_format(
        ${scheme}, samples_per_symbol=${samples_per_symbol}, guard=${guard},
        sounding_groups=${sounding_groups}, symbol_rate=${symbol_rate})

documentation: |-
  What the two ends of a packet link must agree on. Give its ID to an RIS Packet Transmitter and an RIS Packet Receiver.

  Scheme: the ID of any scheme.
  Samples/Symbol: 2 to 16384, as in the channel emulator.
  Guard: the share of each slot, from its start, that the receiver leaves out while the surface settles.
  Sounding Groups: the rectangles whose channels are measured. None is one an element, up to 256.
  Symbol Rate: at which a radio sends slots. In simulation it only labels the bursts' tags.

file_format: 1
