# The settings that SCPI analyzers share, in pyvisa-sim's format and the manuals' notation.
# The defaults are those of an analyzer that somebody has just been using.
spec: "1.1"
resources: {}
devices:
  channel:
    properties:
      start:
        default: 1.0e+8
        getter: {q: "SENSe#:FREQuency:STARt?", r: "{:+.14E}"}
      stop:
        default: 6.0e+9
        getter: {q: "SENSe#:FREQuency:STOP?", r: "{:+.14E}"}
      points:
        default: 201
        getter: {q: "SENSe#:SWEep:POINts?", r: "{:+d}"}
      if_bandwidth:
        default: 1.0e+4
        getter: {q: "SENSe#:BWIDth[:RESolution]?", r: "{:+.14E}"}
      power:
        default: -5.0
        getter: {q: "SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]?", r: "{:+.14E}"}
      spacing:
        default: LIN
        getter: {q: "SENSe#:SWEep:TYPE?", r: "{}"}
        specs: {type: str, valid: [LINear, LOGarithmic, SEGMent]}
      averaging:
        default: 0
        getter: {q: "SENSe#:AVERage[:STATe]?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      averages:
        default: 1
        getter: {q: "SENSe#:AVERage:COUNt?", r: "{:+d}"}
        specs: {type: int, min: 1, max: 999}
      correction:
        default: 1
        getter: {q: "SENSe#:CORRection[:STATe]?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      extension:
        default: 1
        getter: {q: "SENSe#:CORRection:EXTension[:STATe]?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      fixture:
        default: 0
        getter: {q: "CALCulate#:FSIMulator:STATe?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      output:
        default: 1
        getter: {q: "OUTPut[:STATe]?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      byte_order:
        default: NORM
        getter: {q: "FORMat:BORDer?", r: "{}"}
        specs: {type: str, valid: [NORMal, SWAPped]}
