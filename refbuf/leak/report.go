package leak

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Report describes the leaked objects of one kind that were made in one place.
// Once 1,024 places have leaked, all further ones count as one, shown by the latest.
type Report struct {
	Kind     string   // as given to Track
	Count    int      // tracked objects only, so about one in 128 below Paranoid
	Created  string   // the stack that made them
	Accesses []string // of the latest: each a hint and a stack, most recent first
}

// String formats the report for a log.
func (r Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d %s not released, made at:\n%s", r.Count, r.Kind, r.Created)
	for i, a := range r.Accesses {
		fmt.Fprintf(&b, "\nrecent access %d: %s", i+1, a)
	}
	return b.String()
}

// A tally merges leaks by their place, and beyond maxPlaces by their kind.
type tally map[place]*leaks

type leaks struct {
	count  int
	latest *record
}

func (t tally) add(r *record) leaks {
	p := r.site.place
	if t[p] == nil && len(t) >= maxPlaces {
		p = place{kind: p.kind}
	}
	if t[p] == nil {
		t[p] = new(leaks)
	}
	t[p].count++
	t[p].latest = r
	return *t[p]
}

// reports returns a report for each place, the worst first.
func (t tally) reports() []Report {
	var reports []Report
	for _, l := range t {
		reports = append(reports, l.report())
	}
	slices.SortFunc(reports, func(a, b Report) int {
		return cmp.Or(b.Count-a.Count, cmp.Compare(a.Created, b.Created))
	})
	return reports
}

func (l leaks) report() Report {
	r := l.latest
	report := Report{Kind: r.site.kind, Count: l.count, Created: r.site.stack.String()}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, a := range slices.Backward(r.accesses) {
		report.Accesses = append(report.Accesses, a.hint+"\n"+a.stack.String())
	}
	return report
}

// found holds the leaks that the collector has revealed.
var found = struct {
	sync.Mutex
	tally
}{tally: make(tally)}

// Reports returns all the leaks found so far, the most frequent first.
func Reports() []Report {
	found.Lock()
	defer found.Unlock()
	return found.reports()
}

var handler atomic.Pointer[func(Report)]

// SetHandler sets the function that receives reports, and returns the previous
// one. Nil stands for the default, which logs an error through slog.
//
// A place is reported at its first leak, and again at its 10th, 100th and so on.
// Each call is on a goroutine of its own.
func SetHandler(h func(Report)) (previous func(Report)) {
	if p := handler.Swap(&h); p != nil {
		return *p
	}
	return nil
}

// abandoned counts a leak, and has it reported if it is the 1st, 10th, 100th and so on.
func abandoned(r *record) {
	found.Lock()
	l := found.add(r)
	found.Unlock()
	n := l.count
	for n%10 == 0 {
		n /= 10
	}
	if n == 1 {
		go deliver(l)
	}
}

func deliver(l leaks) {
	defer slots.Recover()
	r := l.report()
	if h := handler.Load(); h != nil && *h != nil {
		(*h)(r)
		return
	}
	slog.Error("fastlocal: leak: garbage-collected before its last Release",
		"kind", r.Kind, "count", r.Count, "created", r.Created, "accesses", r.Accesses)
}
