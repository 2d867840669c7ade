package status

import (
	dto "github.com/prometheus/client_model/go"
)

// The plot's geometry, in the units of its SVG.
const (
	plotWidth = 364
	baseline  = 62
	tallest   = 48
)

// plot is a histogram as bars, one for each bucket.
type plot struct {
	Title string
	Bars  []bar
}

type bar struct {
	Label, Short        string // the bucket's upper bound, and its count in a few letters
	Count               int64
	X, Y, Width, Height int
}

// Middle is where the bar's texts are centred.
func (b bar) Middle() int { return b.X + b.Width/2 }

func newPlot(title string, h *dto.Histogram) plot {
	p := plot{Title: title}
	var below, most int64
	add := func(label string, upTo uint64) {
		count := int64(upTo) - below
		p.Bars = append(p.Bars, bar{Label: label, Count: count, Short: short(count)})
		below, most = int64(upTo), max(most, count)
	}
	for _, bucket := range h.GetBucket() {
		add(short(int64(bucket.GetUpperBound())), bucket.GetCumulativeCount())
	}
	add("∞", h.GetSampleCount())
	step := plotWidth / len(p.Bars)
	for i := range p.Bars {
		b := &p.Bars[i]
		if b.Count > 0 {
			b.Height = max(2, int(b.Count*tallest/most)) // a rare size stays visible
		}
		b.X, b.Y, b.Width = i*step+2, baseline-b.Height, step-4
	}
	return p
}
