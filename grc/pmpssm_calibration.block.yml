# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_calibration
label: Calibration
category: '[PMP-SSM]'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
- id: reference
  label: Reference
  dtype: enum
  default: noise_source
  options: [noise_source, emitter]
  option_labels: [Noise source, Emitter at a known angle]
- id: angle
  label: Emitter Angle (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if reference == 'emitter' else 'all' }
- id: geometry
  label: Geometry
  dtype: enum
  default: ula
  options: [ula, uca, grid, custom, file]
  option_labels: [Line, Circle, Grid, Positions, Positions from a file]
  hide: ${ 'none' if reference == 'emitter' else 'all' }
- id: units
  label: Length Unit
  dtype: enum
  default: wavelengths
  options: [wavelengths, metres]
  option_labels: [Wavelengths, Metres]
  hide: ${ 'none' if reference == 'emitter' else 'all' }
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if reference == 'emitter' and geometry == 'grid' else 'all' }
- id: spacing
  label: Spacing
  dtype: real
  default: '0.5'
  hide: ${ 'none' if reference == 'emitter' and geometry in ('ula', 'grid') else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: '0.35'
  hide: ${ 'none' if reference == 'emitter' and geometry == 'uca' else 'all' }
- id: positions
  label: Positions
  dtype: raw
  default: '[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]'
  hide: ${ 'part' if reference == 'emitter' and geometry == 'custom' else 'all' }
- id: positions_file
  label: Positions File
  dtype: file_open
  hide: ${ 'none' if reference == 'emitter' and geometry == 'file' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 300e6
  hide: ${ 'none' if reference == 'emitter' and units == 'metres' else 'all' }
- id: frequency_offset
  label: Frequency Offset (Hz)
  dtype: raw
  default: None
  hide: ${ ('none' if frequency_offset is not None else 'part') if reference == 'emitter' and units == 'metres' else 'all' }
- id: learn_at_start
  label: Learn at Start
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [Unless a file is loaded, 'Yes', 'No, only on a message']
- id: load_path
  label: Load From
  dtype: file_open
  hide: ${ ('none' if load_path else 'part') }
- id: save_path
  label: Save To
  dtype: file_save
  hide: ${ ('none' if save_path else 'part') }
- id: snapshots
  label: Capture (samples)
  category: Stream
  dtype: int
  default: '16384'
  hide: part
- id: settle
  label: Settle (samples)
  category: Stream
  dtype: int
  default: '0'
  hide: ${ ('none' if settle else 'part') }
- id: vector
  label: Input and Output
  category: Stream
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One stream per element, One vector stream]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else min(num_elements, 64) }
- id: control
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else min(num_elements, 64) }
- id: status
  domain: message
  optional: true
asserts:
- '${ (check := lambda _: 2 <= num_elements <= 64) }'
- ${ check('Elements must be from 2 to 64') }
- "${ (check := lambda _: not (reference == 'emitter') or (-720 <= angle <= 720)) }"
- ${ check('Emitter Angle must be from -720 to 720') }
- "${ (check := lambda _: not (reference == 'emitter') or (geometry != 'ula' or -90 <= angle <= 90)) }"
- ${ check('On a line, Emitter Angle must be from -90 to 90 degrees') }
- "${ (check := lambda _: not (reference == 'emitter' and geometry == 'grid') or (columns > 0 and num_elements % columns == 0)) }"
- ${ check('Columns must divide the Elements evenly') }
- "${ (check := lambda _: not (reference == 'emitter' and geometry in ('ula', 'grid')) or (spacing > 0)) }"
- ${ check('Spacing must be above 0') }
- "${ (check := lambda _: not (reference == 'emitter' and geometry == 'uca') or (radius > 0)) }"
- ${ check('Radius must be above 0') }
- "${ (check := lambda _: not (reference == 'emitter' and geometry == 'custom') or (isinstance(positions, str) or len(positions) == num_elements and {len(each) if hasattr(each, '__len__') else 0 for each in positions} in ({2}, {3}))) }"
- ${ check('Positions must be a list of one (x, y) or (x, y, z) for each of the Elements') }
- "${ (check := lambda _: not (reference == 'emitter' and geometry == 'file') or (positions_file)) }"
- ${ check('Choose a Positions File') }
- "${ (check := lambda _: not (reference == 'emitter' and units == 'metres') or (frequency > 0)) }"
- ${ check('Frequency must be above 0') }
- "${ (check := lambda _: not (reference == 'emitter' and units == 'metres') or (frequency_offset is None or hasattr(frequency_offset, 'real'))) }"
- ${ check('Frequency Offset must be None or a number') }
- '${ (check := lambda _: 32 <= snapshots <= 1000000) }'
- ${ check('Capture must be from 32 to 1000000') }
- '${ (check := lambda _: 0 <= settle) }'
- ${ check('Settle must be at least 0') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.calibration(
        num_elements=${num_elements},
    % if reference == 'emitter':
        angle=${angle},
    % endif
    % if reference == 'emitter':
        geometry='${'custom' if geometry == 'file' else geometry}',
    % endif
    % if reference == 'emitter' and geometry == 'grid':
        columns=${columns},
    % endif
    % if reference == 'emitter' and geometry in ('ula', 'grid'):
        spacing=${spacing},
    % endif
    % if reference == 'emitter' and geometry == 'uca':
        radius=${radius},
    % endif
    % if reference == 'emitter' and geometry == 'custom':
        positions=${positions},
    % endif
    % if reference == 'emitter' and geometry == 'file':
        positions=${positions_file},
    % endif
    % if reference == 'emitter' and units == 'metres':
        frequency=${frequency},
    % endif
    % if reference == 'emitter' and units == 'metres':
        frequency_offset=${frequency_offset},
    % endif
        learn_at_start=${learn_at_start},
        load_path=${load_path},
        save_path=${save_path},
        snapshots=${snapshots},
        settle=${settle},
        vector=${vector},
    )
  callbacks:
  - |
    % if reference == 'emitter':
    set_angle(${angle})\
    % endif
  - |
    % if reference == 'emitter' and units == 'metres':
    set_frequency(${frequency})\
    % endif
documentation: |-
  Learns each receiver channel's gain, phase, delay and ripple from a reference, and undoes them. Put it between the receiver and the beamformer.

  Input:
    in: the receiver's channels.
    control: the message (calibrate . #t) learns from the samples that come next. In a QT GUI Msg Push Button, set Message Property Name to calibrate, with the Boolean value True. The key angle moves the emitter.

  Output:
    out: every sample, under the calibration of the moment; without one, as it came. The first sample under a new one has the tag pmpssm_calibrated.
    status: after each capture a dict of ok, faults, offset, gain_db, phase_deg, snr_db and phase_error_deg. A capture that is too poor to trust is logged with its cause, and the last calibration stays.

  Parameters:
    Elements: M, the number of antennas.
    Reference: a noise source reaches every channel in phase, through a splitter and equal cables. An emitter is heard through the antennas, so it calibrates their cables too. Either must be the only strong signal during the capture.
    Emitter Angle (deg): degrees from broadside (+y), positive towards +x.
    Geometry: a line lies along +x with element 0 first; a circle has element 0 on +y and counts clockwise; a grid counts row by row, with each row along +x.
    Length Unit: of Spacing, Radius and Positions. Metres need the Frequency.
    Columns: the elements in each row of a grid.
    Positions: one (x, y) or (x, y, z) per element.
    Positions File: text, with a row per element.
    Frequency (Hz): the carrier at the antennas.
    Frequency Offset (Hz): an rx_freq tag rescales an array in metres. Behind a converter or a translating filter, give the frequency at the antennas less the tag's.
    Learn at Start: whether the first samples are a capture of the reference.
    Load From: a calibration to begin with: from this block, from pmpssm calibrate, or either of gr-doa's two files.
    Save To: where each good calibration is written. It may be the Load From file.
    Capture (samples): the snapshots to learn from.
    Settle (samples): the snapshots to let pass before each capture, while the receiver or a switch settles.
file_format: 1
