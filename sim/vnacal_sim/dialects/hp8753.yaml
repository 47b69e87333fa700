# HP 8753ES: identity and plain settings.
spec: "1.1"
resources: {}
devices:
  hp8753:
    dialogues:
      - {q: "*IDN?", r: "HEWLETT PACKARD,8753ES,VNACALSIM,7.74"}
      - {q: "OUTPIDEN", r: "HEWLETT PACKARD,8753ES,VNACALSIM,7.74"}
    properties:
      start:
        default: 1.0e+8
        getter: {q: "STAR?", r: "{:+.14E}"}
        specs: {type: float, min: 3.0e+4, max: 6.0e+9}
      stop:
        default: 3.0e+9
        getter: {q: "STOP?", r: "{:+.14E}"}
        specs: {type: float, min: 3.0e+4, max: 6.0e+9}
      points:
        default: 201
        getter: {q: "POIN?", r: "{:+.14E}"}
        specs: {type: int, min: 3, max: 1601}
      if_bandwidth:
        default: 3.0e+3
        getter: {q: "IFBW?", r: "{:+.14E}"}
        specs: {type: float, min: 10.0, max: 3.0e+3}
      power:
        default: -5.0
        getter: {q: "POWE?", r: "{:+.14E}"}
        specs: {type: float, min: -85.0, max: 10.0}
      averaging:
        default: 1
        getter: {q: "AVERO?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      averages:
        default: 16
        getter: {q: "AVERFACT?", r: "{:+.14E}"}
        specs: {type: int, min: 1, max: 999}
      correction:
        default: 1
        getter: {q: "CORR?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      extension:
        default: 1
        getter: {q: "PORE?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
      output:
        default: 1
        getter: {q: "SOUP?", r: "{}"}
        specs: {type: int, valid: [0, 1]}
