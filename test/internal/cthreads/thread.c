//go:build cgo && unix

#include <pthread.h>
#include "_cgo_export.h"

static void *start(void *handle) {
	callGo((uintptr_t)handle);
	return NULL;
}

int run_thread(uintptr_t handle) {
	pthread_t thread;
	int err = pthread_create(&thread, NULL, start, (void *)handle);
	return err ? err : pthread_join(thread, NULL);
}
