# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_beam_display
label: QT GUI Beam Display
category: '[PMP-SSM]'
flags:
- python
parameters:
- id: dynamic_range_db
  label: Dynamic Range (dB)
  dtype: real
  default: '60'
- id: history
  label: History (s)
  dtype: real
  default: '20'
- id: update_time
  label: Update Period (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- id: status
  domain: message
asserts:
- '${ (check := lambda _: 10 <= dynamic_range_db <= 150) }'
- ${ check('Dynamic Range must be from 10 to 150') }
- '${ (check := lambda _: 1 <= history <= 86400) }'
- ${ check('History must be from 1 to 86400') }
- '${ (check := lambda _: 0.01 <= update_time <= 60) }'
- ${ check('Update Period must be from 0.01 to 60') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.beam_display(
        dynamic_range_db=${dynamic_range_db},
        history=${history},
        update_time=${update_time},
    )
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
documentation: |-
  Shows each beam's pattern with its look sector and the sources that were found, the spatial spectrum, the spectrum before and after, who was on, and the estimated output SINR. Angles run clockwise from straight up: a half circle for a line array, a full one for any other. With no direction it shows each sender's level and frequencies instead.

  Input:
    status: from the port of that name on the Adaptive Beamformer or the Weight Update. It brings the geometry too. Only the newest message is drawn, so the stream never waits.

  Parameters:
    Dynamic Range (dB): how far below their peaks the pattern and the spectrum are shown.
    History (s): for how long the SINR and who was on are shown. Hold, bypass, a failed update and a method that makes no estimate leave a gap.
    Update Period (s): the least time between frames. Frames that are slow to draw come less often.
    GUI Hint: the place in the window, as for the stock sinks: [tab_id@tab_index]: [row, col, row_span, col_span].
file_format: 1
