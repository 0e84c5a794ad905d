version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilnil
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # Imports run one way; see docs/architecture.md.
    depguard:
      rules:
        geometry:
          files: ["${base-path}/geometry/**", "!$test"]
          allow: [$gostd]
        below-the-proxy:
          files: ["${base-path}/cache/**", "${base-path}/origin/**", "${base-path}/transform/**", "!$test"]
          deny:
            - pkg: github.com/refract/refract/proxy
            - pkg: github.com/refract/refract/cache$
            - pkg: github.com/refract/refract/origin$
            - pkg: github.com/refract/refract/transform$
            - pkg: github.com/valyala/fasthttp
        proxy:
          files: ["${base-path}/proxy/**", "!$test"]
          deny:
            - pkg: github.com/refract/refract/internal/access
            - pkg: github.com/refract/refract/internal/config
            - pkg: github.com/refract/refract/internal/embed
            - pkg: github.com/refract/refract/internal/library
            - pkg: github.com/refract/refract/internal/overview
            - pkg: github.com/refract/refract/internal/storageapi
            - pkg: github.com/refract/refract/internal/studio
    misspell:
      ignore-rules: [nowe] # Supabase's name for northwest
    gocritic:
      # These misread the code that cgo generates.
      disabled-checks: [dupSubExpr, underef]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/refract/refract]
