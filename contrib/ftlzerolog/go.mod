module github.com/fastlocal-go/fastlocal/contrib/ftlzerolog

go 1.26.0

replace github.com/fastlocal-go/fastlocal => ../..

require (
	github.com/fastlocal-go/fastlocal v0.0.0-20261225053803-fc9c42bb11ac
	github.com/rs/zerolog v1.30.0
	github.com/stretchr/testify v1.9.0
)

require (
	github.com/davecgh/go-spew v1.1.1 // indirect
	github.com/mattn/go-colorable v0.1.12 // indirect
	github.com/mattn/go-isatty v0.0.14 // indirect
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	github.com/pmezard/go-difflib v1.0.0 // indirect
	golang.org/x/sys v0.0.0-20210927094055-39ccf1dd6fa6 // indirect
	gopkg.in/yaml.v3 v3.0.1 // indirect
)
