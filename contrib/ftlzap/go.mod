module github.com/fastlocal-go/fastlocal/contrib/ftlzap

go 1.26.0

replace github.com/fastlocal-go/fastlocal => ../..

require (
	github.com/fastlocal-go/fastlocal v0.0.0-20261225053803-fc9c42bb11ac
	github.com/stretchr/testify v1.9.0
	go.uber.org/zap v1.23.0
)

require (
	github.com/benbjohnson/clock v1.1.0 // indirect
	github.com/davecgh/go-spew v1.1.1 // indirect
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	github.com/pmezard/go-difflib v1.0.0 // indirect
	go.uber.org/atomic v1.7.0 // indirect
	go.uber.org/multierr v1.6.0 // indirect
	gopkg.in/yaml.v3 v3.0.1 // indirect
)
