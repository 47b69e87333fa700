# pyvisa-sim definition of a Keysight PNA: its identity and plain settings, in the manual's notation.
# The defaults are those of an analyzer that somebody has just been using.
spec: "1.1"
resources: {}
devices:
  pna:
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N5222B,VNACALSIM,A.17.20.07"}
      - {q: "SYSTem:CAPability:FREQuency:MINimum?", r: "+1.00000000000E+007"}
      - {q: "SYSTem:CAPability:FREQuency:MAXimum?", r: "+2.65000000000E+010"}
      - {q: "SYSTem:CAPability:POINts:MAXimum?", r: "+100003"}
      - {q: "SYSTem:ACTive:CHANnel?", r: "+1"}
      - {q: "SYSTem:CHANnels:CATalog?", r: '"1"'}
    properties:
      start:
        default: 1.0e+8
        getter: {q: "SENSe#:FREQuency:STARt?", r: "{:+.14E}"}
        specs: {type: float, min: 1.0e+7, max: 2.65e+10}
      stop:
        default: 6.0e+9
        getter: {q: "SENSe#:FREQuency:STOP?", r: "{:+.14E}"}
        specs: {type: float, min: 1.0e+7, max: 2.65e+10}
      points:
        default: 201
        getter: {q: "SENSe#:SWEep:POINts?", r: "{:+d}"}
        specs: {type: int, min: 1, max: 100003}
      if_bandwidth:
        default: 1.0e+4
        getter: {q: "SENSe#:BWIDth[:RESolution]?", r: "{:+.14E}"}
        specs: {type: float, min: 1.0, max: 1.5e+7}
      power:
        default: -5.0
        getter: {q: "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]?", r: "{:+.14E}"}
        specs: {type: float, min: -60.0, max: 13.0}
      spacing:
        default: LIN
        getter: {q: "SENSe#:SWEep:TYPE?", r: "{}"}
        specs: {type: str, valid: [LINear, LOGarithmic]}
      sweep_mode:
        default: CONT
        getter: {q: "SENSe#:SWEep:MODE?", r: "{}"}
        specs: {type: str, valid: [HOLD, CONTinuous, GROups, SINGle]}
      groups:
        default: 1
        getter: {q: "SENSe#:SWEep:GROups:COUNt?", r: "{:+d}"}
        specs: {type: int, min: 1, max: 2000000}
      trigger:
        default: IMM
        getter: {q: "TRIGger[:SEQuence]:SOURce?", r: "{}"}
        specs: {type: str, valid: [EXTernal, IMMediate, MANual]}
      averaging:
        default: 0
        getter: {q: "SENSe#:AVERage[:STATe]?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      averages:
        default: 1
        getter: {q: "SENSe#:AVERage:COUNt?", r: "{:+d}"}
        specs: {type: int, min: 1, max: 65536}
      average_mode:
        default: SWE
        getter: {q: "SENSe#:AVERage:MODE?", r: "{}"}
        specs: {type: str, valid: [POINt, SWEep]}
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
      snp_format:
        default: AUTO
        getter: {q: "MMEMory:STORe:TRACe:FORMat:SNP?", r: "{}"}
        specs: {type: str, valid: [MA, DB, RI, AUTO]}
