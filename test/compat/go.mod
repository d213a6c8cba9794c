module github.com/fastlocal-go/fastlocal/test/compat

go 1.26.0

replace github.com/fastlocal-go/fastlocal => ../..

require (
	github.com/fastlocal-go/fastlocal v0.0.0
	github.com/jtolds/gls v4.20.0+incompatible
	github.com/stretchr/testify v1.10.0
	github.com/timandy/routine v1.1.6
)

require (
	github.com/davecgh/go-spew v1.1.1 // indirect
	github.com/gopherjs/gopherjs v1.21.1 // indirect
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	github.com/pmezard/go-difflib v1.0.0 // indirect
	gopkg.in/yaml.v3 v3.0.1 // indirect
	pgregory.net/rapid v1.0.0 // indirect
)
