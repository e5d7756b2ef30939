type: object
properties:
  file: {$ref: "#/$defs/path"}
  column: {$ref: "#/$defs/column"}
  start: {$ref: "#/$defs/time"}
  end: {$ref: "#/$defs/time"}
  reader: {$ref: "#/$defs/reader"}
  priors:
    type: object
    properties:
      level_variance: &inverse_gamma
        type: object
        properties:
          shape: {$ref: "#/$defs/positive"}
          scale: {$ref: "#/$defs/positive"}
      noise_variance: *inverse_gamma
  chains: {$ref: "#/$defs/count"}
  draws: {type: integer, minimum: 20}
  burn_in: {type: integer, minimum: 0}
