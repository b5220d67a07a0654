id: multicoset_spectrum
label: Multi-coset Spectrum
category: '[Multicoset]'
flags: [python]

parameters:
- id: type
  label: Lanes
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  hide: part
- id: period
  label: Period
  dtype: int
  default: '13'
- id: offsets
  label: Offsets
  dtype: real_vector
  default: '[0, 1, 3, 9]'
- id: samp_rate
  label: Nyquist Rate
  dtype: real
  default: samp_rate
- id: frame
  label: Frame
  dtype: int
  default: '4096'
- id: zoom
  label: Zoom
  dtype: int
  default: '1'
- id: solver
  label: Solver
  dtype: enum
  options: [nnls, ls, ml, adaptive, l1]
- id: time_constant
  label: Time Constant
  dtype: real
  default: '0'
  hide: part
- id: decibels
  label: Decibels
  dtype: bool
  default: 'True'
  hide: part
- id: calibration
  label: Calibration
  dtype: file_open
  default: ''

inputs:
- label: lane
  domain: stream
  dtype: ${ type }
  multiplicity: ${ len(offsets) }

outputs:
- domain: stream
  dtype: float
  vlen: ${ period * zoom }

asserts:
- ${ all(0 <= offset for offset in offsets) and max(offsets) < period }
- ${ len(set(offsets)) == len(offsets) }
- ${ zoom >= 1 and frame > zoom }

templates:
  imports: from multicoset.gnuradio import MulticosetSpectrum
  make: |-
    MulticosetSpectrum(
        period=${period},
        offsets=${offsets},
        samp_rate=${samp_rate},
        frame=${frame},
        zoom=${zoom},
        solver="${solver}",
        time_constant=${time_constant},
        is_complex=${str(type) == 'complex'},
        decibels=${decibels},
        calibration=${calibration})

documentation: |-
  Estimates a power spectrum from the lanes of a multi-coset sampler. There is one input for each
  offset, in the same order.

  Each frame gives a vector of Period * Zoom densities, from the lowest frequency up. Frame counts
  the samples of one lane, and the Nyquist rate is Period times each lane's rate.

  With a time constant, in seconds, earlier frames fade out gradually. The calibration is a file
  from 'multicoset calibrate', or is empty.

file_format: 1
