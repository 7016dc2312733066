/*
 * The ledger's protocol with reclaiming, for three founders. model_test.go checks it.
 *
 * A node's steps may come in any order or not at all, which covers freezes, lost
 * messages and partitions. Each is atomic, as a tick saves before it sends. Lost
 * state, retirement, tenants and changes of term are left to the fault simulation.
 *
 * Planted bugs: -DSHORT_WAIT, -DNO_QUORUM, -DKEEP_CREDIT and -DLATE_EVICTION.
 */

#define N 3
#define TOTAL 3 /* parts, one for each founder */
#ifndef GRANTS
#define GRANTS 1 /* in a run */
#endif
#ifndef FENCES
#define FENCES 1 /* likewise */
#endif

/* Time is in whole units. WAIT is a unit longer than HOLD, which stands for the drift. */
#define HOLD 1
#ifdef SHORT_WAIT
#define WAIT 0
#else
#define WAIT 2
#endif
#define UNWATCHED 3

/* A turn is 0, then FENCED, AWAY and BACK. Two bits of a byte hold each node's. */
#define FENCED 1
#define AWAY 2
#define BACK 3
#define turnIn(turns, x) (((turns) >> (2 * (x))) & 3)
#define lifeIn(turns, x) (turnIn(turns, x) >= AWAY)
#define later(a, b, x) ((turnIn(a, x) > turnIn(b, x) -> turnIn(a, x) : turnIn(b, x)) << (2 * (x)))

#define at(i, j) ((i) * N + (j))
byte turns[N];        /* in each node's records */
byte covered[N * N];  /* the turns in the latest account of j that i has */
short base[N * N];    /* and its base */
byte age[N * N];      /* of i's news of j, up to HOLD */
byte watch[N * N];    /* how long i has known that a quorum has j's fence */
byte granted[N * N];
byte received[N * N];
short stored[N];
byte grants, fences;

hidden byte k, j1, j2;

#define other(i, n) (((i) + (n)) % N)
#define balance(i, j) (received[at(i, j)] - granted[at(i, j)])
#define parts(i) (base[at(i, i)] + balance(i, other(i, 1)) + balance(i, other(i, 2)))
#define leased(i) (age[at(i, other(i, 1))] < HOLD || age[at(i, other(i, 2))] < HOLD)
#define served(i) (leased(i) -> stored[i] : 0)
#define votes(i, x, turn) ((turnIn(covered[at(i, 0)], x) == (turn)) + (turnIn(covered[at(i, 1)], x) == (turn)) + (turnIn(covered[at(i, 2)], x) == (turn)))
#ifdef NO_QUORUM
#define QUORUM 1
#else
#define QUORUM 2
#endif
#define isAway(i, x) (turnIn(turns[i], x) == AWAY)
#define admitted(i, x) (turnIn(turns[i], x) < AWAY || votes(i, x, BACK) >= QUORUM)
#define settled(i, x) (isAway(i, x) || covered[at(i, x)] == turns[i])
#define heir(i) (isAway(i, 0) -> (isAway(i, 1) -> 2 : 1) : 0)

#define advance(i, x, turn) turns[i] = turns[i] & ~(3 << (2 * (x))) | ((turn) << (2 * (x)))

#define forget(i, j) granted[at(i, j)] = 0; received[at(i, j)] = 0

/* The part of Plan that follows from the records, and then the store's limit. */
inline plan(i) {
	if /* rejoin */
	:: turnIn(turns[i], i) == FENCED || isAway(i, i) ->
		advance(i, i, BACK);
#ifndef KEEP_CREDIT
		base[at(i, i)] = 0;
#endif
		forget(i, other(i, 1));
		forget(i, other(i, 2))
	:: else
	fi;
	for (k : 0 .. N - 1) { /* giveAccount */
		if
		:: k != i && lifeIn(turns[i], k) != lifeIn(covered[at(i, i)], k) ->
			base[at(i, i)] = base[at(i, i)] + balance(i, k);
			forget(i, k)
		:: else
		fi;
		if /* judge */
		:: turnIn(turns[i], k) != FENCED -> watch[at(i, k)] = UNWATCHED
		:: else
		fi
	}
	covered[at(i, i)] = turns[i];
	j1 = other(i, 1);
	j2 = other(i, 2);
	if /* settleEstate */
	:: turns[i] != 0 && heir(i) == i && settled(i, j1) && settled(i, j2) && !(isAway(i, j1) && isAway(i, j2)) ->
		base[at(i, i)] = TOTAL - (isAway(i, j1) -> 0 : base[at(i, j1)]) - (isAway(i, j2) -> 0 : base[at(i, j2)])
	:: else
	fi;
	for (k : 0 .. N - 1) {
		if
		:: turnIn(turns[i], k) == FENCED && watch[at(i, k)] == UNWATCHED && votes(i, k, FENCED) >= QUORUM -> watch[at(i, k)] = 0
		:: else
		fi
	}
	stored[i] = parts(i)
}

/* Node i takes a message from j: records, news and totals. */
inline receive(i, j) {
	turns[i] = later(turns[i], turns[j], 0) | later(turns[i], turns[j], 1) | later(turns[i], turns[j], 2);
	for (k : 0 .. N - 1) {
		if
		:: k != i && (covered[at(j, k)] > covered[at(i, k)] || covered[at(j, k)] == covered[at(i, k)] && base[at(j, k)] > base[at(i, k)]) ->
			covered[at(i, k)] = covered[at(j, k)];
			base[at(i, k)] = base[at(j, k)]
		:: else
		fi;
		if
		:: age[at(j, k)] < age[at(i, k)] -> age[at(i, k)] = age[at(j, k)]
		:: else
		fi
	}
	plan(i);
	if /* aligned */
	:: lifeIn(turns[j], i) == lifeIn(turns[i], i) && lifeIn(turns[j], j) == lifeIn(turns[i], j) ->
		received[at(i, j)] = granted[at(j, i)];
		stored[i] = parts(i)
	:: else
	fi
}

inline check() {
	assert(served(0) + served(1) + served(2) <= TOTAL);
	assert(parts(0) >= 0 && parts(1) >= 0 && parts(2) >= 0)
}

/* All that node i may do about its peer j. */
proctype link(byte i, j) {
end:	do
	:: d_step { receive(i, j); check() }
	:: d_step {
		grants < GRANTS && parts(i) > 0 && admitted(i, j) ->
		grants++;
		granted[at(i, j)]++;
#ifndef LATE_EVICTION
		stored[i] = parts(i);
#endif
		check()
	}
	:: d_step { /* safety must not rest on the suspicion being right */
		fences < FENCES && turnIn(turns[i], j) == 0 ->
		fences++;
		advance(i, j, FENCED);
		plan(i);
		check()
	}
	:: d_step {
		watch[at(i, j)] == WAIT ->
		advance(i, j, AWAY);
		plan(i);
		check()
	}
	:: d_step { /* i crashes, and keeps what it has saved */
		j == other(i, 1) ->
		for (k : 0 .. N - 1) {
			age[at(i, k)] = (k == i -> 0 : HOLD);
			watch[at(i, k)] = UNWATCHED
		}
		skip
	}
	od
}

proctype time() {
end:	do
	:: d_step {
		for (k : 0 .. N * N - 1) {
			age[k] = (k / N == k % N || age[k] == HOLD -> age[k] : age[k] + 1);
			watch[k] = (watch[k] < WAIT -> watch[k] + 1 : watch[k])
		}
		skip
	}
	od
}

init {
	atomic {
		for (k : 0 .. N * N - 1) {
			base[k] = 1;
			watch[k] = UNWATCHED
		}
		stored[0] = 1; stored[1] = 1; stored[2] = 1;
		run link(0, 1); run link(0, 2); run link(1, 0); run link(1, 2); run link(2, 0); run link(2, 1);
		run time()
	}
}
