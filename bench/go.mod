module github.com/fastlocal-go/fastlocal/bench

go 1.26.0

replace github.com/fastlocal-go/fastlocal => ../

replace (
	github.com/fastlocal-go/fastlocal/compat/jtolds => ../compat/jtolds
	github.com/fastlocal-go/fastlocal/compat/routine => ../compat/routine
	github.com/fastlocal-go/fastlocal/contrib/ftllogrus => ../contrib/ftllogrus
	github.com/fastlocal-go/fastlocal/contrib/ftlzap => ../contrib/ftlzap
	github.com/fastlocal-go/fastlocal/contrib/ftlzerolog => ../contrib/ftlzerolog
)

tool github.com/fastlocal-go/fastlocal/cmd/poolswap

require (
	github.com/bytedance/gopkg v0.1.4
	github.com/fastlocal-go/fastlocal v0.0.0
	github.com/fastlocal-go/fastlocal/compat/jtolds v0.0.0
	github.com/fastlocal-go/fastlocal/compat/routine v0.0.0
	github.com/fastlocal-go/fastlocal/contrib/ftllogrus v0.0.0
	github.com/fastlocal-go/fastlocal/contrib/ftlzap v0.0.0
	github.com/fastlocal-go/fastlocal/contrib/ftlzerolog v0.0.0
	github.com/jtolds/gls v4.20.0+incompatible
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab
	github.com/rs/zerolog v1.35.1
	github.com/sirupsen/logrus v1.10.2
	github.com/timandy/routine v1.1.6
	github.com/valyala/bytebufferpool v1.0.0
	github.com/valyala/fasthttp v1.80.0
	go.uber.org/zap v1.28.0
	golang.org/x/sys v0.50.0
	google.golang.org/grpc v1.85.0
)

require (
	github.com/gopherjs/gopherjs v1.21.1 // indirect
	github.com/klauspost/compress v1.20.4 // indirect
	github.com/mattn/go-colorable v0.1.14 // indirect
	github.com/mattn/go-isatty v0.0.20 // indirect
	github.com/molecule-man/go-brrr v1.3.1 // indirect
	go.uber.org/multierr v1.10.0 // indirect
)
