package main

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A request is poolcheck's command line.
type request struct {
	verb     string
	dir      string   // of -C
	overlay  string   // the user's own
	coverpkg *string  // nil if the flag is not given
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

// An option is one of the go command's flags, or if it has no name, another argument.
type option struct {
	name, value string
	words       []string // as it was typed
}

// on reports whether a boolean flag is set.
func (o option) on() bool {
	on, _ := strconv.ParseBool(o.value)
	return on
}

// first returns the option that args start with. Its value is missing if it has no words.
func first(args []string) option {
	if !strings.HasPrefix(args[0], "-") || args[0] == "--" {
		return option{"", args[0], args[:1]}
	}
	switch name, value, joined := strings.Cut(strings.TrimLeft(args[0], "-"), "="); {
	case joined:
		return option{name, value, args[:1]}
	case !slices.Contains(valued, name):
		return option{name, "true", args[:1]}
	case len(args) > 1:
		return option{name, args[1], args[:2]}
	default:
		return option{name: name}
	}
}

// ends reports whether the go command's flags end at o.
func (r request) ends(o option) bool {
	return o.name == "args" || o.name == "" && (o.value == "--" || r.verb != "" && r.verb != "test")
}

// parse takes out of args what poolcheck must know, and leaves the rest in order.
func parse(args []string) (r request, err error) {
	for len(args) > 0 && !r.ends(first(args)) {
		o := first(args)
		switch {
		case o.words == nil:
			return r, fmt.Errorf("the flag %s needs a value", args[0])
		case o.name == "" && r.verb == "":
			r.verb = o.value
		case o.name == "C":
			r.dir = o.value
		case o.name == "overlay":
			r.overlay = o.value
		case o.name == "coverpkg":
			r.coverpkg = &o.value
		case o.name == "ignore":
			r.ignore = append(r.ignore, typeNames(o.value)...)
		case o.name == "race" && !o.on():
			return r, errors.New("pools cannot be checked without -race")
		default:
			r.compiles = r.compiles || o.name == "c" && o.on()
			r.rest = append(r.rest, o.words...)
		}
		args = args[len(o.words):]
	}
	r.rest = append(r.rest, args...)
	r.compiles = r.compiles || r.verb == "build"
	if !slices.Contains([]string{"test", "run", "build", "exec"}, r.verb) || r.verb == "exec" && len(r.rest) == 0 {
		return r, errUsage
	}
	return r, nil
}

// options returns the flags and the packages that the go command is given.
func (r request) options() (flags []option, packages []string) {
	args := r.rest
	for len(args) > 0 && !r.ends(first(args)) {
		o := first(args)
		if args = args[len(o.words):]; o.name == "" {
			packages = append(packages, o.value)
		} else {
			flags = append(flags, o)
		}
	}
	for i := 0; i < len(args) && r.verb != "test"; i++ { // run takes one package, or files
		if r.verb == "run" && i > 0 && (path.Ext(args[0]) != ".go" || path.Ext(args[i]) != ".go") {
			break
		}
		packages = append(packages, args[i])
	}
	return flags, packages
}

// last returns the flag with the given name that takes effect, or the zero option.
func last(flags []option, name string) option {
	for _, o := range slices.Backward(flags) {
		if o.name == name {
			return o
		}
	}
	return option{}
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
