module github.com/fastlocal-go/fastlocal/compat/routine

go 1.26.0

replace github.com/fastlocal-go/fastlocal => ../..

require github.com/fastlocal-go/fastlocal v0.0.0-20261225053803-fc9c42bb11ac

require github.com/petermattis/goid v0.0.0-20261109124353-7cfa343ad0ab // indirect
