/* Fixed-priority preemptive scheduling, queues, pools, locks and time. */

#include <string.h>

#include "termina_port.h"

/* The ready tasks are listed with the most urgent first, and in order of arrival among equals.
 * The running task stays in the list. */
static termina_task *ready;
static termina_task *sleeping;
/* This is NULL while the start-up context idles. */
static termina_task *running;
static void *idle_context;
/* This is true during start-up and in a handler, where no task may be switched in. */
static bool in_interrupt;

static uint32_t uptime_seconds;
static uint32_t uptime_microseconds;

/* A task that was interrupted goes ahead of its equals; one that has waited goes behind them. */
static void make_ready(termina_task *task, bool ahead)
{
    termina_task **link = &ready;
    while (*link != NULL && (*link)->priority + ahead <= task->priority) {
        link = &(*link)->next;
    }
    task->next = *link;
    *link = task;
}

static inline void switch_to_most_urgent(void)
{
    if (ready != running) {
        void **const save = running != NULL ? &running->context : &idle_context;
        running = ready;
        termina_port_switch(save, running != NULL ? running->context : idle_context);
    }
}

/* This is never inlined, so that the bound on an interrupt's stack can leave it out. */
__attribute__((noinline)) void termina_reschedule(void)
{
    if (TERMINA_USES_TASKS && !in_interrupt) {
        switch_to_most_urgent();
    }
}

/* Moves the running task to the end of a list, until something makes it ready again. */
static void block_on(termina_task **list)
{
    ready = running->next;
    running->next = NULL;
    while (*list != NULL) {
        list = &(*list)->next;
    }
    *list = running;
    termina_reschedule();
}

void termina_enter_interrupt(void)
{
    if (TERMINA_USES_TASKS) {
        in_interrupt = true;
    }
}

void termina_leave_interrupt(void)
{
    if (TERMINA_USES_TASKS) {
        in_interrupt = false;
        switch_to_most_urgent();
    }
}

void termina_spawn(termina_task *task)
{
    task->context = termina_port_new_context(task->number);
    task->waiting = true;
}

_Noreturn void termina_task_entry(void)
{
    const uint8_t number = running->number;
    termina_unmask(1);
    for (;;) {
        termina_program_task(number);
    }
}

_Noreturn void termina_run(void)
{
    termina_enter_interrupt();
    const uint8_t sources = termina_program_start();
    if (TERMINA_USES_TICKS) {
        termina_port_start_ticks();
    }
    termina_leave_interrupt();
    while ((sources & TERMINA_ENDLESS_EVENTS) != 0 || (TERMINA_USES_DELAYS && sleeping != NULL) ||
           ((sources & TERMINA_KEYBOARD_EVENTS) != 0 && !termina_port_input_ended())) {
        termina_port_idle();
    }
    termina_port_finish();
}

static void ring_put(termina_ring *ring, const void *item)
{
    size_t tail = ring->head + ring->used;
    if (tail >= ring->limit) {
        tail -= ring->limit;
    }
    ring->used += ring->size;
    memcpy((unsigned char *)ring->slots + tail, item, ring->size);
}

static void ring_get(termina_ring *ring, void *item)
{
    const size_t head = ring->head;
    ring->head = head + ring->size == ring->limit ? 0 : head + ring->size;
    ring->used -= ring->size;
    memcpy(item, (unsigned char *)ring->slots + head, ring->size);
}

bool termina_send(termina_queue *queue, const void *message)
{
    const uint8_t enabled = termina_mask();
    const bool has_room = queue->messages.used != queue->messages.limit;
    if (has_room) {
        termina_task *const task = queue->task;
        ring_put(&queue->messages, message);
        ring_put(&task->events, &queue->port);
        if (task->waiting) {
            task->waiting = false;
            make_ready(task, false);
            termina_reschedule();
        }
    }
    termina_unmask(enabled);
    return has_room;
}

uint8_t termina_wait(void)
{
    const uint8_t enabled = termina_mask();
    termina_task *const task = running;
    uint8_t port;
    if (task->events.used == 0) {
        task->waiting = true;
        ready = task->next;
        termina_reschedule();
    }
    ring_get(&task->events, &port);
    termina_unmask(enabled);
    return port;
}

void termina_take(termina_queue *queue, void *message)
{
    const uint8_t enabled = termina_mask();
    ring_get(&queue->messages, message);
    termina_unmask(enabled);
}

void *termina_alloc(termina_pool *pool)
{
    const uint8_t enabled = termina_mask();
    void *block = NULL;
    if (pool->count > 0) {
        block = ((void **)pool->returned)[--pool->count];
    } else if (pool->fresh > 0) {
        block = pool->blocks;
        pool->blocks = (unsigned char *)block + pool->size;
        pool->fresh--;
    }
    termina_unmask(enabled);
    return block;
}

void termina_free(termina_pool *pool, void *block)
{
    const uint8_t enabled = termina_mask();
    ((void **)pool->returned)[pool->count++] = block;
    termina_unmask(enabled);
}

/* The ceiling keeps every other user from starting, so a lock is found held only when its holder
 * is asleep in delay_in. */
void termina_lock(termina_mutex *mutex)
{
    const uint8_t enabled = termina_mask();
    if (!in_interrupt) {
        while (TERMINA_USES_DELAYS && mutex->held) {
            block_on(&mutex->waiters);
        }
        mutex->held = true;
        mutex->previous = running->priority;
        if (mutex->ceiling < running->priority) {
            running->priority = mutex->ceiling;
        }
    }
    termina_unmask(enabled);
}

void termina_unlock(termina_mutex *mutex)
{
    const uint8_t enabled = termina_mask();
    if (!in_interrupt) {
        mutex->held = false;
        ready = running->next;
        running->priority = mutex->previous;
        make_ready(running, true);
        while (TERMINA_USES_DELAYS && mutex->waiters != NULL) {
            termina_task *const waiter = mutex->waiters;
            mutex->waiters = waiter->next;
            make_ready(waiter, false);
        }
        termina_reschedule();
    }
    termina_unmask(enabled);
}

uint32_t termina_ticks(uint32_t seconds, uint32_t microseconds)
{
    const uint32_t part =
        microseconds == 0 ? 0 : (microseconds - 1) / TERMINA_TICK_MICROSECONDS + 1;
    const uint32_t whole = seconds * TERMINA_TICKS_PER_SECOND;
    if (seconds > UINT32_MAX / TERMINA_TICKS_PER_SECOND || whole > UINT32_MAX - part) {
        return UINT32_MAX;
    }
    return whole + part == 0 ? 1 : whole + part;
}

/* A handler cannot sleep, and nor can a task that has masked interrupts to keep handlers out. */
void termina_delay(uint32_t ticks)
{
    const uint8_t enabled = termina_mask();
    if (TERMINA_USES_TASKS && enabled) {
        running->delay = ticks;
        block_on(&sleeping);
    }
    termina_unmask(enabled);
}

void termina_uptime(uint32_t *seconds, uint32_t *microseconds)
{
    const uint8_t enabled = termina_mask();
    *seconds = uptime_seconds;
    *microseconds = uptime_microseconds;
    termina_unmask(enabled);
}

void termina_tick(void)
{
    termina_enter_interrupt();
    if (TERMINA_USES_UPTIME) {
        uptime_microseconds += TERMINA_TICK_MICROSECONDS;
        if (uptime_microseconds == (uint32_t)TERMINA_TICK_MICROSECONDS * TERMINA_TICKS_PER_SECOND) {
            uptime_microseconds = 0;
            uptime_seconds++;
        }
    }
    for (termina_task **link = &sleeping; TERMINA_USES_DELAYS && *link != NULL;) {
        termina_task *const task = *link;
        if (--task->delay == 0) {
            *link = task->next;
            make_ready(task, false);
        } else {
            link = &task->next;
        }
    }
    termina_program_tick();
    termina_leave_interrupt();
}
