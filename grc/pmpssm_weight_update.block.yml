# Written by `./run python -m grc_source`. Make changes there.
id: pmpssm_weight_update
label: Weight Update
category: '[PMP-SSM]'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
- id: geometry
  label: Geometry
  dtype: enum
  default: ula
  options: [ula, uca, grid, custom, file]
  option_labels: [Line, Circle, Grid, Positions, Positions from a file]
- id: units
  label: Length Unit
  dtype: enum
  default: wavelengths
  options: [wavelengths, metres]
  option_labels: [Wavelengths, Metres]
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if geometry == 'grid' else 'all' }
- id: spacing
  label: Spacing
  dtype: real
  default: '0.5'
  hide: ${ 'none' if geometry in ('ula', 'grid') else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: '0.35'
  hide: ${ 'none' if geometry == 'uca' else 'all' }
- id: positions
  label: Positions
  dtype: raw
  default: '[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)]'
  hide: ${ 'part' if geometry == 'custom' else 'all' }
- id: positions_file
  label: Positions File
  dtype: file_open
  hide: ${ 'none' if geometry == 'file' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 300e6
  hide: ${ 'none' if units == 'metres' else 'all' }
- id: frequency_offset
  label: Frequency Offset (Hz)
  dtype: raw
  default: None
  hide: ${ ('none' if frequency_offset is not None else 'part') if units == 'metres' else 'all' }
- id: look
  label: Look (deg)
  dtype: real
  default: '0'
- id: elevation
  label: Elevation (deg)
  dtype: real
  default: '0'
  hide: ${ ('none' if elevation else 'part') }
- id: sector
  label: Sector (+- deg)
  dtype: real
  default: '5'
- id: snapshots
  label: Window (samples)
  dtype: int
  default: '1024'
- id: mode
  label: Mode
  dtype: enum
  default: offline
  options: [live, offline]
  option_labels: [Live, Offline]
- id: method
  label: Method
  category: Adaptation
  dtype: raw
  default: '"pmp-ssm-cal"'
  options: ['"pmp-ssm-cal"', '"pmp-ssm"', '"inc-est"', '"inc-meps"', '"inc-sub"', '"inc-sv"', '"inc-os"', '"inc-spss"', '"fadl"', '"delay-and-sum"', '"mvdr"', '"diagonal-loading"', '"worst-case"']
  option_labels: [pmp-ssm-cal, pmp-ssm, inc-est, inc-meps, inc-sub, inc-sv, inc-os, inc-spss, fadl, delay-and-sum, mvdr, diagonal-loading, worst-case]
- id: interferers
  label: Interferer Sectors (deg)
  category: Adaptation
  dtype: raw
  default: None
  hide: part
- id: solver
  label: Solver
  category: Adaptation
  dtype: enum
  default: newton
  options: [newton, cvxpy]
  option_labels: [Newton, cvxpy (slow reference)]
  hide: ${ 'part' if method == 'pmp-ssm' else 'all' }
- id: max_update_rate
  label: Max Updates (1/s)
  category: Adaptation
  dtype: real
  default: '22'
  hide: ${ 'part' if mode == 'live' else 'all' }
- id: hold
  label: Hold
  category: Control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ ('none' if hold else 'part') }
- id: bypass
  label: Bypass
  category: Control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ ('none' if bypass else 'part') }
inputs:
- label: R
  domain: stream
  dtype: complex
  vlen: ${ num_elements ** 2 }
- id: control
  domain: message
  optional: true
outputs:
- label: w
  domain: stream
  dtype: complex
  vlen: ${ num_elements }
  hide: ${ mode == 'live' }
  optional: true
- id: status
  domain: message
  optional: true
- id: weights
  domain: message
  optional: true
asserts:
- '${ (check := lambda _: 2 <= num_elements <= 64) }'
- ${ check('Elements must be from 2 to 64') }
- "${ (check := lambda _: not (geometry == 'grid') or (columns > 0 and num_elements % columns == 0)) }"
- ${ check('Columns must divide the Elements evenly') }
- "${ (check := lambda _: not (geometry in ('ula', 'grid')) or (spacing > 0)) }"
- ${ check('Spacing must be above 0') }
- "${ (check := lambda _: not (geometry == 'uca') or (radius > 0)) }"
- ${ check('Radius must be above 0') }
- "${ (check := lambda _: not (geometry == 'custom') or (isinstance(positions, str) or len(positions) == num_elements and {len(each) if hasattr(each, '__len__') else 0 for each in positions} in ({2}, {3}))) }"
- ${ check('Positions must be a list of one (x, y) or (x, y, z) for each of the Elements') }
- "${ (check := lambda _: not (geometry == 'file') or (positions_file)) }"
- ${ check('Choose a Positions File') }
- "${ (check := lambda _: not (units == 'metres') or (frequency > 0)) }"
- ${ check('Frequency must be above 0') }
- "${ (check := lambda _: not (units == 'metres') or (frequency_offset is None or hasattr(frequency_offset, 'real'))) }"
- ${ check('Frequency Offset must be None or a number') }
- '${ (check := lambda _: -720 <= look <= 720) }'
- ${ check('Look must be from -720 to 720') }
- "${ (check := lambda _: geometry != 'ula' or -90 <= look <= 90) }"
- ${ check('On a line, Look must be from -90 to 90 degrees') }
- '${ (check := lambda _: -90 <= elevation <= 90) }'
- ${ check('Elevation must be from -90 to 90') }
- '${ (check := lambda _: 0.1 <= sector <= 60) }'
- ${ check('Sector must be from 0.1 to 60') }
- '${ (check := lambda _: 1 <= snapshots <= 1000000) }'
- ${ check('Window must be from 1 to 1000000') }
- "${ (check := lambda _: callable(method) or method in ('pmp-ssm-cal', 'pmp-ssm', 'inc-est', 'inc-meps', 'inc-sub', 'inc-sv', 'inc-os', 'inc-spss', 'fadl', 'delay-and-sum', 'mvdr', 'diagonal-loading', 'worst-case')) }"
- ${ check('Method must be one from its menu, or a function') }
- "${ (check := lambda _: method not in ('inc-meps', 'inc-spss') or geometry not in ('uca', 'grid')) }"
- ${ check('The Methods inc-meps and inc-spss need a line') }
- "${ (check := lambda _: interferers is None or all(hasattr(each, '__len__') and len(each) == 2 for each in interferers)) }"
- ${ check('Interferer Sectors must be None, or a list of (from, to) pairs') }
- "${ (check := lambda _: not (mode == 'live') or (0 <= max_update_rate)) }"
- ${ check('Max Updates must be at least 0') }
templates:
  imports: from gnuradio import pmpssm
  make: |-
    pmpssm.weight_update(
        num_elements=${num_elements},
        geometry='${'custom' if geometry == 'file' else geometry}',
    % if geometry == 'grid':
        columns=${columns},
    % endif
    % if geometry in ('ula', 'grid'):
        spacing=${spacing},
    % endif
    % if geometry == 'uca':
        radius=${radius},
    % endif
    % if geometry == 'custom':
        positions=${positions},
    % endif
    % if geometry == 'file':
        positions=${positions_file},
    % endif
    % if units == 'metres':
        frequency=${frequency},
    % endif
    % if units == 'metres':
        frequency_offset=${frequency_offset},
    % endif
        look=${look},
        elevation=${elevation},
        sector=${sector},
        snapshots=${snapshots},
        mode='${mode}',
        method=${method},
        interferers=${interferers},
        solver='${solver}',
    % if mode == 'live':
        max_update_rate=${max_update_rate},
    % endif
        hold=${hold},
        bypass=${bypass},
    )
  callbacks:
  - |
    % if units == 'metres':
    set_frequency(${frequency})\
    % endif
  - set_look(${look})
  - set_elevation(${elevation})
  - set_sector(${sector})
  - set_method(${method})
  - |
    % if mode == 'live':
    set_max_update_rate(${max_update_rate})\
    % endif
  - set_hold(${hold})
  - set_bypass(${bypass})
documentation: |-
  Turns covariance matrices into weights that pass the signal within Look +- Sector and null the interferers.

  Input:
    R: M*M column-major items, from the Covariance block.
    control: a dict, or a pair (key . value), of look, elevation, sector, frequency, method, hold, bypass and reset.

  Output:
    w: in offline mode, one item of M weights per matrix.
    status: a dict per update, with ok, faults, directions, powers, sinr_db and the weights.
    weights: a PDU of the M weights, per update or change.

  Parameters:
    Elements: M, the number of antennas.
    Geometry: a line lies along +x with element 0 first; a circle has element 0 on +y and counts clockwise; a grid counts row by row, with each row along +x.
    Length Unit: of Spacing, Radius and Positions. Metres need the Frequency.
    Columns: the elements in each row of a grid.
    Positions: one (x, y) or (x, y, z) per element.
    Positions File: text, with a row per element.
    Frequency (Hz): the carrier at the antennas.
    Frequency Offset (Hz): an rx_freq tag rescales an array in metres. Behind a converter or a translating filter, give the frequency at the antennas less the tag's.
    Look (deg): degrees from broadside (+y), positive towards +x.
    Elevation (deg): above the x-y plane.
    Sector (+- deg): the signal lies in Look +- Sector.
    Window (samples): K, as on the Covariance block.
    Mode: Offline solves every matrix. Live solves the newest, skips the rest and never holds up its input; connect weights to a live Beamformer.
    Method: pmp-ssm-cal fits the array's errors; pmp-ssm is the paper's; the rest are for comparison. It may be a variable, or a function of your own.
    Interferer Sectors (deg): None finds them in the data; or such as [(25, 35), (45, 55)].
    Solver: for the spectrum matching of pmp-ssm.
    Max Updates (1/s): in live mode, on average; 0 for no limit.
    Hold: keeps the weights.
    Bypass: passes element 0 alone.
file_format: 1
