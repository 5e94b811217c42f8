id: ris_sdr_receiver
label: RIS SDR Receiver
category: '[RIS]/Send Data on a Bench'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: radio, label: Radio, dtype: string, default: '""'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}

outputs:
- label: received
  dtype: complex
  multiplicity: ${ format.scheme.receivers if hasattr(format, 'scheme') else 1 }

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.sdr_receiver(${format}, ${radio}, ${frequency})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Radio')  # ${' '.join(radio.split())}"
  - "self._ris_cannot_change('${id}', 'Frequency')  # ${' '.join(frequency.split())}"

documentation: |-
  Outputs the samples that any software radio receives. Connect it to an RIS Packet Receiver that uses the same RIS Packet Format.

  Radio: the receiver's URL, such as soapy://driver=hackrf?gain=20, or the one that gr-ris desk prints. If the format's carrier is external, a USRP such as usrp://type=b200?tx_gain=50&rx_gain=30 also transmits the tone, unless its URL has tone=0.
  Frequency: the carrier's frequency. The radio is tuned beside it, so that the carrier misses the radio's DC spike.

  The block removes that spike, moves the first tone that it hears to 0 Hz, and outputs the format's sample rate. It warns if the radio clips.

file_format: 1
