package watch

import "strings"

// What was done to an object that had been given back.
const (
	Read    = "read"
	Written = "written to"
	Twice   = "twice"
)

// A Finding is one misuse of a pooled object.
type Finding struct {
	Type, Fault string
	Call        string // that gave it back: Put, Recycle or Release
	Use, Put    string // stacks, of whole lines; that of a write may be unknown
}

func (f Finding) Error() string {
	what, use, put := f.Fault+" after its "+f.Call, f.Fault, f.Call
	remedy := "Finish with it before the " + f.Call + ", or copy what must outlive that."
	if f.Fault == Twice {
		what, use, put = strings.NewReplacer("Put", "put", "Recycle", "recycled").Replace(f.Call)+" twice", "second "+f.Call, "first "+f.Call
		remedy = "Give it one owner, who calls " + f.Call + " once and then forgets it."
	}
	text := f.Type + " was " + what + "\n"
	if f.Use != "" {
		text += "  " + use + " at:\n" + indent(f.Use)
	}
	return text + "  " + put + " at:\n" + indent(f.Put) + "  " + remedy +
		"\n  If this is by design, use poolcheck's -ignore='" + strings.TrimLeft(f.Type, "*") + "' or set " + IgnoreVariable + "."
}

func indent(lines string) string {
	return "    " + strings.ReplaceAll(strings.TrimSuffix(lines, "\n"), "\n", "\n    ") + "\n"
}
