type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  kind: {enum: [prices, returns]}
  demean: {type: boolean}
  draws: {$ref: "#/$defs/draws"}
  fit_draws: {$ref: "#/$defs/draws"}
  log_chi2_draws: {$ref: "#/$defs/draws"}
  qml_constant: {type: number}
  nodes: {type: integer, minimum: 3, maximum: 200}
  more_nodes: {type: integer, minimum: 3, maximum: 200}
  particles: {$ref: "#/$defs/draws"}
  benchmark:
    type: object
    properties:
      omega: {type: number}
      phi: {$ref: "#/$defs/correlation"}
      state_variance: {$ref: "#/$defs/positive"}
      draws: {$ref: "#/$defs/draws"}
