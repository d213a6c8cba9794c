module github.com/fastlocal-go/fastlocal/test/workers

go 1.26.0

require (
	github.com/fastlocal-go/fastlocal v0.0.0
	github.com/panjf2000/ants/v2 v2.12.1
	github.com/stretchr/testify v1.12.1
	golang.org/x/sync v0.25.0
)

require (
	github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)

replace github.com/fastlocal-go/fastlocal => ../..
