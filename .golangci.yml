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
    - lll
    - misspell
    - nilnil
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # The compiler keeps imports running downwards. These are the rules between equals.
    depguard:
      rules:
        geometry:
          files: ["${base-path}/geometry/**", "!$test"]
          allow: [$gostd]
        below-the-proxy:
          files: ["${base-path}/cache/**", "${base-path}/origin/**", "${base-path}/transform/**", "!$test"]
          deny:
            - pkg: github.com/refract/refract/cache$
            - pkg: github.com/refract/refract/origin$
            - pkg: github.com/refract/refract/transform$
            - pkg: github.com/valyala/fasthttp
        route-groups:
          files: ["${base-path}/app/internal/routes/**"]
          list-mode: lax
          allow:
            - github.com/refract/refract/app/internal/routes/internal/
            - github.com/refract/refract/app/internal/routes/graphql/schema
          deny:
            - pkg: github.com/refract/refract/app/internal/routes/
              desc: a route group must not import another
    lll:
      line-length: 120
      tab-width: 4
    misspell:
      ignore-rules: [nowe] # Supabase's name for northwest
    gocritic:
      # These misread the code that cgo generates.
      disabled-checks: [dupSubExpr, underef]
  exclusions:
    presets: [std-error-handling]
    rules:
      # The Step interface documents these for every effect.
      - path: transform/internal/effect/
        text: exported method \w+\.(Traits|Apply) should have comment
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/refract/refract]
