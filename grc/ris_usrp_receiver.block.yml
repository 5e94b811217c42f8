id: ris_usrp_receiver
label: RIS USRP Receiver
category: '[RIS]/Send Data on a Bench'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: args, label: Device, dtype: string, default: '""'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0'}
- {id: antenna, label: Antenna, dtype: string, default: '""', hide: part}
- {id: subdev, label: Sub-device, dtype: string, default: '""', hide: part}
- id: clock_source
  label: Clock Source
  dtype: string
  default: '""'
  options: ['""', internal, external, gpsdo]
  option_labels: [Default, Internal, External, GPSDO]
  hide: part
- id: time_source
  label: Time Source
  dtype: string
  default: '""'
  options: ['""', internal, external, gpsdo]
  option_labels: [Default, Internal, External, GPSDO]
  hide: part

outputs:
- label: received
  dtype: complex
  multiplicity: ${ format.scheme.receivers if hasattr(format, 'scheme') else 1 }

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.usrp_receiver(
        ${format}, ${args}, ${frequency}, gain_db=${gain_db}, antenna=${antenna}, subdev=${subdev},
        clock_source=${clock_source}, time_source=${time_source})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Device')  # ${' '.join(args.split())}"
  - set_frequency(${frequency})
  - set_gain_db(${gain_db})
  - "self._ris_cannot_change('${id}', 'Antenna')  # ${' '.join(antenna.split())}"
  - "self._ris_cannot_change('${id}', 'Sub-device')  # ${' '.join(subdev.split())}"
  - "self._ris_cannot_change('${id}', 'Clock Source')  # ${' '.join(clock_source.split())}"
  - "self._ris_cannot_change('${id}', 'Time Source')  # ${' '.join(time_source.split())}"

documentation: |-
  Outputs the samples that a USRP receives. Connect it to an RIS Packet Receiver that uses the same RIS Packet Format. If the radio lacks that format's sample rate, it runs at a rate near it, and this block resamples.

  Device: the UHD device arguments, such as type=b200. This may be the same radio that transmits.
  Antenna: the port, such as RX2, or one port for each channel with commas between. Leave it empty for the radio's default.
  Sub-device: the front ends to use, such as B:0, or A:B A:A for two channels. Leave it empty for the radio's default.
  Clock Source, Time Source: where the radio takes its 10 MHz and its PPS from. Give both USRP blocks the same.

file_format: 1
