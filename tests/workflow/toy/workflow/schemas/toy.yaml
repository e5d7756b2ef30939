type: object
properties:
  file: {$ref: "#/$defs/path"}
  draws: {$ref: "#/$defs/count"}
  scale: {$ref: "#/$defs/positive"}
