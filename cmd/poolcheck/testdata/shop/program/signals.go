package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// countSignals prints how many interrupts come before a SIGTERM.
func countSignals() {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	fmt.Println("ready")
	for n := 0; ; n++ {
		select {
		case s := <-signals:
			if s != os.Interrupt {
				fmt.Println(n, "in all")
				return
			}
			fmt.Println("interrupted")
		case <-time.After(time.Minute):
			return
		}
	}
}
