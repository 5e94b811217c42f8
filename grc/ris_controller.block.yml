id: ris_controller
label: RIS Controller
category: '[RIS]/Point a Board'
flags: [python, throttle]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_board_0}
- {id: url, label: Controller, dtype: string, default: '""'}
- id: input
  label: Input
  dtype: enum
  options: [stream, messages]
  option_labels: [Pattern stream, Messages]
- id: symbol_rate
  label: Symbol Rate (Hz)
  dtype: real
  default: '50'
  hide: ${ 'none' if input == 'stream' else 'all' }
- id: guard
  label: Guard (slots)
  dtype: real
  default: '0.5'
  hide: ${ 'part' if input == 'stream' else 'all' }
- id: timing_offset
  label: Timing Offset (s)
  dtype: real
  default: '0'
  hide: ${ 'part' if input == 'stream' else 'all' }

inputs:
- label: pattern
  dtype: int
  hide: ${ input != 'stream' }
- id: pattern
  domain: message
  hide: ${ input == 'stream' }

outputs:
- {id: done, domain: message, optional: true}

asserts:
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- ${ ris._asserts.positive('Symbol Rate', symbol_rate) }
- ${ ris._asserts.within('Guard', guard, 0, 0.75) }
- >-
  ${ ris._asserts.holds(ris._asserts.are_numbers(timing_offset) and abs(timing_offset) < 0.075,
  'Timing Offset must lie between -0.075 and 0.075 seconds.') }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.controller(
        ${surface}, ${url}, ${symbol_rate if input == 'stream' else None}, guard=${guard},
        timing_offset=${timing_offset})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Controller')  # ${' '.join(url.split())}"
  - "self._ris_cannot_change('${id}', 'Symbol Rate')  # ${' '.join(symbol_rate.split())}"
  - "self._ris_cannot_change('${id}', 'Guard')  # ${' '.join(guard.split())}"
  - "self._ris_cannot_change('${id}', 'Timing Offset')  # ${' '.join(timing_offset.split())}"

documentation: |-
  Sends a pattern stream to a real surface, timed by the host's clock. Use it when the carrier comes from other equipment. With a USRP, use the RIS USRP Transmitter instead.

  Controller: the board's URL, such as opensourceris:///dev/ttyUSB0, openris://HOST or sequencer:///dev/ttyUSB1, or the URL of your own driver.
  Input: a stream of pattern indices from a modulator, or messages from a RIS Beam Search, each of which lists every element's state.
  Symbol Rate: the number of slots, and so of patterns, per second. If the board cannot sustain this rate, the block reports an error at the start.
  Guard: the fraction at the start of each slot within which the surface may switch.
  Timing Offset: a time that is added to every switching instant.

  When all patterns of a burst have been sent, the done port outputs the value of that burst's ris_burst tag. With messages, it repeats each one once the board has switched.

file_format: 1
