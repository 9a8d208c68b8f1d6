/* The Michael-Scott queue: THREADS threads, each ROUNDS times an enqueue and a dequeue.
   A node's number is its item. `order` is the abstract queue, changed at the linearization
   points. Dead locals are cleared, to give SPIN its smallest graph. */
#define NODES (2 + THREADS * ROUNDS)

byte next[NODES], order[NODES];
byte Head = 1, Tail = 1, added, removed;

active [THREADS] proctype client() {
  byte round, h, t, n;
  bit was_empty;
  do
  :: round == ROUNDS -> break
  :: else ->
#define NODE (2 + _pid * ROUNDS + round)
enqueue:
    t = Tail;
    n = next[t];
    atomic {
      if
      :: t != Tail -> t = 0; n = 0; goto enqueue
      :: else
      fi
    }
    atomic {
      if
      :: n != 0 -> Tail = (Tail == t -> n : Tail); t = 0; n = 0; goto enqueue
      :: n == 0 && next[t] != 0 -> t = 0; goto enqueue
      :: else -> next[t] = NODE; order[added] = NODE; added++
      fi
    }
    d_step { Tail = (Tail == t -> NODE : Tail); t = 0 }
dequeue:
    h = Head;
    t = Tail;
    d_step { n = next[h]; was_empty = (added == removed) }
    atomic {
      if
      :: h != Head -> h = 0; t = 0; n = 0; was_empty = 0; goto dequeue
      :: h == Head && h == t && n == 0 -> assert(was_empty); h = 0; t = 0; was_empty = 0; goto done
      :: else -> was_empty = 0
      fi
    }
    atomic {
      if
      :: h == t -> Tail = (Tail == t -> n : Tail); h = 0; t = 0; n = 0; goto dequeue
      :: h != t && h != Head && !BROKEN -> h = 0; t = 0; n = 0; goto dequeue
      :: else -> Head = n; assert(removed < added && order[removed] == n); removed++; h = 0; t = 0; n = 0
      fi
    }
done:
    round++
  od
}
