package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A request is poolcheck's command line.
type request struct {
	verb     string
	dir      string   // of -C
	overlay  string   // the user's own
	ignore   []string // types, without their stars
	rest     []string // for the go command, or the program of exec
	compiles bool     // it only makes a binary
}

// valued lists the flags of the go command whose value may be the next argument.
var valued = strings.Fields(`C asmflags bench benchtime blockprofile blockprofilerate buildmode compiler count covermode
	coverpkg coverprofile cpu cpuprofile exec fuzz fuzzminimizetime fuzztime gccgoflags gcflags ignore installsuffix ldflags
	list memprofile memprofilerate mod modfile mutexprofile mutexprofilefraction o outputdir overlay p parallel pgo pkgdir run
	shuffle skip tags timeout toolexec trace vet`)

var errUsage = errors.New(`usage: poolcheck test|run|build [-ignore TYPE,...] [the go command's flags and arguments]
       poolcheck exec [-ignore TYPE,...] PROGRAM [ARGUMENTS]`)

// parse takes out of args what poolcheck must know, and leaves the rest in order.
func parse(args []string) (r request, err error) {
	for len(args) > 0 {
		arg := args[0]
		isFlag := strings.HasPrefix(arg, "-")
		name, value, joined := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		if !isFlag && r.verb == "" {
			r.verb, args = arg, args[1:]
			continue
		}
		if arg == "--" || isFlag && name == "args" || !isFlag && r.verb != "test" {
			break // the program's own arguments follow
		}
		n := 1
		if isFlag && !joined && slices.Contains(valued, name) {
			if len(args) < 2 {
				return r, fmt.Errorf("the flag %s needs a value", arg)
			}
			n, value = 2, args[1]
		}
		on, _ := strconv.ParseBool(value)
		switch on = on || !joined; {
		case isFlag && name == "C":
			r.dir = value
		case isFlag && name == "overlay":
			r.overlay = value
		case isFlag && name == "ignore":
			r.ignore = append(r.ignore, typeNames(value)...)
		case isFlag && name == "race" && !on:
			return r, errors.New("pools cannot be checked without -race")
		default:
			r.compiles = r.compiles || isFlag && name == "c" && on
			r.rest = append(r.rest, args[:n]...)
		}
		args = args[n:]
	}
	r.rest = append(r.rest, args...)
	r.compiles = r.compiles || r.verb == "build"
	if !slices.Contains([]string{"test", "run", "build", "exec"}, r.verb) || r.verb == "exec" && len(r.rest) == 0 {
		return r, errUsage
	}
	return r, nil
}

// typeNames splits a list at the commas that are not in brackets, and drops the leading stars.
func typeNames(list string) (names []string) {
	start, depth := 0, 0
	for i, c := range list + "," {
		switch {
		case strings.ContainsRune("[{(", c):
			depth++
		case strings.ContainsRune("]})", c):
			depth--
		case c == ',' && (depth == 0 || i == len(list)):
			if name := strings.TrimLeft(list[start:i], "* "); name != "" {
				names = append(names, name)
			}
			start = i + 1
		}
	}
	return names
}
