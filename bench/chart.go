package main

import (
	"fmt"
	"html"
	"math"
)

// chart draws each row's speed as a bar on a logarithmic axis, from the line where it
// would equal its peer's.
func chart(rows []row) []byte {
	const (
		width, top, step = 860, 62, 28
		labels           = 400.0 // where the labels end
		parity, doubling = 530.0, 62.0
	)
	x := func(speed float64) float64 { return parity + doubling*math.Log2(min(max(speed, 0.3), 22)) }
	bottom := top + step*len(rows)

	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="26" font-size="16" font-weight="bold">Speed relative to a peer, in one run</text>
<text x="16" y="45" fill="#59636e">Logarithmic scale. Right of the line, fastlocal is faster.</text>
`, width, bottom+32)
	for speed := 0.5; speed <= 16; speed *= 2 {
		colour := "#e1e4e8"
		if speed == 1 {
			colour = "#1f2328"
		}
		svg = fmt.Appendf(svg, `<path d="M%.0f %dV%d" stroke="%s"/><text x="%.0[1]f" y="%[5]d" text-anchor="middle" fill="#59636e">%gx</text>`+"\n",
			x(speed), top-4, bottom, colour, bottom+18, speed)
	}
	for i, r := range rows {
		y, end := top+step*i, x(r.speed())
		colour := "#0969da"
		if r.speed() < 1 {
			colour = "#bc4c00"
		}
		svg = fmt.Appendf(svg, `<text x="%g" y="%d" text-anchor="end">%s <tspan fill="#59636e">vs %s</tspan></text>`+"\n",
			labels, y+16, html.EscapeString(r.headline), html.EscapeString(r.peer))
		svg = fmt.Appendf(svg, `<rect x="%.1f" y="%d" width="%.1f" height="18" fill="%s"/>`+"\n", min(end, parity), y+2, math.Abs(end-parity), colour)
		svg = fmt.Appendf(svg, `<text x="%.1f" y="%d" font-weight="bold">%sx</text>`+"\n", max(end, parity)+6, y+16, short(r.speed()))
	}
	return append(svg, "</svg>\n"...)
}
