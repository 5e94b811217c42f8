id: ris_beam_search
label: RIS Beam Search
category: '[RIS]/Point a Board'
flags: [python]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_board_0}
- id: follow
  label: Follow the User
  dtype: bool
  default: 'False'
  hide: ${ 'none' if follow else 'part' }
- id: goal
  label: Goal
  dtype: enum
  options: [max, min]
  option_labels: [Most power, Least power]
- id: method
  label: Method
  dtype: enum
  options: [fit, greedy, codebook]
  option_labels: [Fit, Greedy flips, Codebook]
- id: readings
  label: Readings
  dtype: int
  default: '128'
  hide: ${ 'all' if follow else 'none' }
- {id: settling, label: Settling (samples), dtype: int, default: '32768'}
- {id: averaged, label: Averaged (samples), dtype: int, default: '4096'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: exit_when_done, label: Exit When Done, dtype: bool, default: 'False', hide: part}
- {id: enabled, label: Enabled, dtype: bool, default: 'True'}

inputs:
- {label: in, dtype: complex}
- {id: done, domain: message}

outputs:
- {id: pattern, domain: message}
- {id: result, domain: message, optional: true}

asserts:
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- >-
  ${ ris._asserts.holds(getattr(surface, 'states', ()) is not None,
  'The Surface must have a few states, so set its Element to Phase levels or Measured.') }
- >-
  ${ ris._asserts.holds(not follow or (goal == 'max' and method == 'fit' and not exit_when_done),
  'Follow the User never ends, and needs the Goal Most power and the Method Fit.') }
- ${ ris._asserts.within('Readings', readings, 16) }
- ${ ris._asserts.within('Settling', settling, 0) }
- ${ ris._asserts.within('Averaged', averaged, 1) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.beam_search(
        ${surface}, goal='${goal}', readings=None if ${follow} else ${readings},
        follow=${follow}, method='${method}',
        settling=${settling}, averaged=${averaged}, seed=${seed}, exit_when_done=${exit_when_done},
        enabled=${enabled})
    ris.guard_setters(self)
  callbacks:
  - set_enabled(${enabled})
  - "self._ris_cannot_change('${id}', 'Follow the User')  # ${' '.join(follow.split())}"
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Readings')  # ${' '.join(readings.split())}"
  - "self._ris_cannot_change('${id}', 'Settling')  # ${' '.join(settling.split())}"
  - "self._ris_cannot_change('${id}', 'Averaged')  # ${' '.join(averaged.split())}"
  - "self._ris_cannot_change('${id}', 'Seed')  # ${' '.join(seed.split())}"
  - "self._ris_cannot_change('${id}', 'Exit When Done')  # ${' '.join(exit_when_done.split())}"

documentation: |-
  Searches for the pattern that gives its input the most or the least power, and leaves that pattern on the surface. Connect its pattern port to an RIS Reflector, or to an RIS Controller whose input is Messages, and that block's done port back to this block.

  Surface: a board, or a surface with a few states.
  Follow the User: finds a user in line of sight, keeps the beam there as the user moves, and looks again after a blockage.
  Method: Fit learns the channel from the readings, and needs the fewest. The others are the usual methods to compare with.
  Readings: how many the search may take in all. 64 suffice in line of sight, and rich scattering needs two per element.
  Settling: the samples that are dropped after each switch. They must cover all of the receiver's buffers.
  Averaged: the samples whose mean power makes one reading.
  Enabled: switching it on starts a search. Switching it off puts every element into its first state.

  At the end, the result port outputs a dictionary with states, before_db, after_db and readings.

file_format: 1
