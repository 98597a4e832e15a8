version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, unconvert, unparam, revive]
  exclusions:
    generated: lax
    presets: [std-error-handling]
  settings:
    misspell:
      ignore-rules: [cancelled, cancelling, labelled]
formatters:
  enable: [gofmt]
