package main

import (
	"github.com/panjf2000/ants/v2"
	"golang.org/x/sync/errgroup"

	"github.com/fastlocal-go/fastlocal/fthread"
)

func inGroup(group *errgroup.Group, task func() error) { group.Go(fthread.WrapErrOnce(task)) }

func inPool(pool *ants.Pool, task func()) error { return pool.Submit(fthread.WrapOnce(task)) }
