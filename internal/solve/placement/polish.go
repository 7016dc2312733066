package placement

// polish improves the open sites by opening, closing or exchanging one at a
// time, until none of these gains or the profit meets a bound. It ignores the
// sites' states, and keeps the result if that is the best so far.
func (l *locator) polish(bound float64) {
	for {
		profit := l.appraise()
		if profit > l.profit {
			l.profit = profit
			copy(l.best, l.open)
		}
		if l.beaten(bound) || !l.move(tolerance*bound) {
			return
		}
	}
}

// appraise returns the open sites' profit. It sets change to what opening or
// closing each site alone would add, and exchange to what opening one site adds
// beyond that when another closes (Resende and Werneck's tables).
func (l *locator) appraise() float64 {
	sites, rows, profit := len(l.costs), int32(0), 0.0
	l.change = zeroed(l.change, sites)
	for site, cost := range l.costs {
		l.change[site], l.row[site] = -cost, -1
		if l.open[site] {
			l.change[site], profit = cost, profit-cost
		}
	}
	l.exchange = l.exchange[:0]
	for c, end := range l.ends {
		options := l.options[l.start(c):end]
		first := l.nextOpen(options, 0)
		l.steps += len(options)
		if first == len(options) {
			for _, o := range options {
				l.change[o.site] += o.saving
			}
			continue
		}
		served, second, fallback := options[first], l.nextOpen(options, first+1), 0.0
		if second < len(options) {
			fallback = options[second].saving
		}
		profit += served.saving
		l.change[served.site] -= served.saving - fallback
		if l.row[served.site] < 0 {
			l.row[served.site], rows = rows, rows+1
			l.exchange = append(l.exchange, make([]float64, sites)...)
		}
		exchange := l.exchange[int(l.row[served.site])*sites:]
		for _, o := range options[:first] {
			l.change[o.site] += o.saving - served.saving
			exchange[o.site] += served.saving - fallback
		}
		for _, o := range options[first+1 : second] {
			exchange[o.site] += o.saving - fallback
		}
	}
	l.steps += len(l.exchange)
	return profit
}

func (l *locator) nextOpen(options []option, from int) int {
	for from < len(options) && !l.open[options[from].site] {
		from++
	}
	return from
}

// move makes the best change that appraise found, if it adds more than least.
// Sites that serve nobody close first, all at once.
func (l *locator) move(least float64) bool {
	idle := false
	for site, open := range l.open {
		if open && l.row[site] < 0 {
			l.open[site], idle = false, true
		}
	}
	if idle {
		return true
	}
	one, other, most := -1, -1, least
	for site, change := range l.change {
		if change > most {
			one, other, most = site, -1, change
		}
		if !l.open[site] {
			continue
		}
		for in, extra := range l.exchange[int(l.row[site])*len(l.costs):][:len(l.costs)] {
			if both := change + l.change[in] + extra; both > most && !l.open[in] {
				one, other, most = site, in, both
			}
		}
	}
	if other >= 0 {
		l.open[other] = true
	}
	if one >= 0 {
		l.open[one] = !l.open[one]
	}
	return one >= 0
}
