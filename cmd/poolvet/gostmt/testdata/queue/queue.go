package queue

type Queue struct{ jobs chan func() }

func (q *Queue) Run() { q.run() } // want Run:"serves"

func (q *Queue) run() {
	for job := range q.jobs {
		job()
	}
}

func Retry(try func() bool) {
	for !try() {
	}
}
