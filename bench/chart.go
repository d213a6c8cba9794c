package main

import (
	"fmt"
	"html"
	"math"
	"regexp"
	"slices"
	"strconv"
)

// headlines are the bars of the chart. One without a contender of ours is a row of the
// table of real libraries.
var headlines = []struct{ label, work, ours, peer string }{
	{"Local.Get, in a loop", "Get", "Get", byBaseline},
	{"Local.Get, in a loop", "Get", "Get", byRoutine},
	{"A request's value", "A request that sets one value and reads it four times", "ftlhttp", "context.WithValue"},
	{"Pool calls, short goroutines", "A new goroutine holds 2 objects, 8 times", byPool, bySyncPool},
	{"zap after the swap, busy", "zap | busy", "", bySyncPool},
	{"zerolog after the swap, busy", "zerolog | busy", "", bySyncPool},
	{"fasthttp after the swap, busy", "fasthttp | busy", "", bySyncPool},
	{"refbuf, one message to 100 readers", "One 4 KiB message to 100 readers", "refbuf", byGRPC},
	{"refbuf, 64 B in a loop", "Get, write and Release 64 B", "refbuf", byBufferPool},
}

// A bar is a row of the chart.
type bar struct {
	label, peer string
	speed       float64
}

// headlineBars finds each headline's speed in the rows, or in swap, the table of real libraries.
func headlineBars(rows []row, swap string) (bars []bar, err error) {
	for _, h := range headlines {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == h.work && r.ours == h.ours && r.peer == h.peer })
		library := regexp.MustCompile(`(?m)^\| ` + regexp.QuoteMeta(h.work) + ` \| \d+ \| \**(\d+\.\d+)x`).FindStringSubmatch(swap)
		switch {
		case i >= 0:
			bars = append(bars, bar{h.label, h.peer, rows[i].speed()})
		case library != nil:
			bars = append(bars, bar{h.label, h.peer, must(strconv.ParseFloat(library[1], 64))})
		default:
			return nil, fmt.Errorf("no comparison for the headline %q", h.label)
		}
	}
	return bars, nil
}

// chart draws each row's speed as a bar on a logarithmic axis, from the line where it
// would equal its peer's.
func chart(rows []bar) []byte {
	const (
		width, top, step = 860, 62, 28
		labels           = 400.0 // where the labels end
		parity, doubling = 550.0, 68.0
	)
	x := func(speed float64) float64 { return parity + doubling*math.Log2(min(max(speed, 0.25), 12)) }
	bottom := top + step*len(rows)

	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="26" font-size="16" font-weight="bold">Speed relative to a peer, in one run</text>
<text x="16" y="45" fill="#59636e">Logarithmic scale. Right of the line, fastlocal is faster.</text>
`, width, bottom+32)
	for speed := 0.25; speed <= 8; speed *= 2 {
		colour := "#e1e4e8"
		if speed == 1 {
			colour = "#1f2328"
		}
		svg = fmt.Appendf(svg, `<path d="M%.0f %dV%d" stroke="%s"/><text x="%.0[1]f" y="%[5]d" text-anchor="middle" fill="#59636e">%gx</text>`+"\n",
			x(speed), top-4, bottom, colour, bottom+18, speed)
	}
	for i, r := range rows {
		y, end := top+step*i, x(r.speed)
		colour := "#0969da"
		if r.speed < 0.995 {
			colour = "#bc4c00"
		}
		svg = fmt.Appendf(svg, `<text x="%g" y="%d" text-anchor="end">%s <tspan fill="#59636e">vs %s</tspan></text>`+"\n",
			labels, y+16, html.EscapeString(r.label), html.EscapeString(r.peer))
		svg = fmt.Appendf(svg, `<rect x="%.1f" y="%d" width="%.1f" height="18" fill="%s"/>`+"\n", min(end, parity), y+2, math.Abs(end-parity), colour)
		svg = fmt.Appendf(svg, `<text x="%.1f" y="%d" font-weight="bold">%sx</text>`+"\n", max(end, parity)+6, y+16, short(r.speed))
	}
	return append(svg, "</svg>\n"...)
}
