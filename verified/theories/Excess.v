(** The part of a piecewise linear function that is above 0, as pieces again. The rule of thresholds adds such parts up.

    As in Peak.v, the range is cut at bends until the function is linear on each bit. One division then finds where the
    line crosses 0. So the work grows with the number of bends, and not with the number of prices. *)
From Udbench Require Export Peak.

(** Add two pieces that together are [a + b * x] from [lo] to [hi], and 0 elsewhere. *)
Definition with_segment lo hi a b (found : list piece) :=
  if hi <? lo then found
  else {| upto := hi; const := a; slope := b |} :: {| upto := lo - 1; const := - a; slope := - b |} :: found.

(** Add the segment of a line within [lo, hi] on which it is not below 0. *)
Definition with_positive_segment lo hi a b (found : list piece) :=
  if line_peak lo hi a b <=? 0 then found
  else if 0 <? b then with_segment (Z.max lo (- a / b + 1)) hi a b found
  else if b <? 0 then with_segment lo (Z.min hi (a / - b)) a b found
  else with_segment lo hi a b found.

(** No more than this do the pieces add anywhere in [lo, hi]. It matters only if the cutting has run out of depth. *)
Definition most_added lo hi (pieces : list piece) :=
  sum (fun e => Z.max 0 (line_peak lo hi (const e) (slope e))) pieces.

(** Add to [found] the pieces of max (0, a + b * x + the [pieces]) within [lo, hi]. *)
Fixpoint with_excess (depth : nat) (lo hi a b : Z) (pieces found : list piece) : list piece :=
  let '(a, b, bent) := simplified lo hi a b pieces [] in
  match depth, bent with
  | S depth, _ :: _ =>
      let cut := mean_bend bent in with_excess depth (cut + 1) hi a b bent (with_excess depth lo cut a b bent found)
  | _, _ => with_positive_segment lo hi (a + most_added lo hi bent) b found
  end.

Section AtOnePrice.
Variable x : Z.

(** What the pieces add up to at the price x. *)
Definition height (pieces : list piece) := sum (piece_at x) pieces.

(** [y] if x is from [lo] to [hi] and [y] is positive, and else 0. *)
Definition positive_within lo hi y := if (lo <=? x) && (x <=? hi) then Z.max 0 y else 0.

Lemma height_with_segment lo hi a b found :
  height (with_segment lo hi a b found) = height found + if (lo <=? x) && (x <=? hi) then a + b * x else 0.
Proof.
  unfold with_segment, height. destruct (hi <? lo) eqn:?; [destruct (_ && _) eqn:?; lia|].
  cbn [sum]. unfold piece_at at 1 2. cbn [upto const slope].
  destruct (x <=? hi) eqn:?, (x <=? lo - 1) eqn:?, (lo <=? x) eqn:?; cbn [andb]; lia.
Qed.

Lemma rising_line_crosses a b : 0 < b -> - a / b + 1 <= x <-> 0 < a + b * x.
Proof. intros rising. pose proof (Z.div_mod (- a) b). pose proof (Z.mod_pos_bound (- a) b rising). nia. Qed.

Lemma falling_line_crosses a b : b < 0 -> x <= a / - b <-> 0 <= a + b * x.
Proof. intros falling. pose proof (Z.div_mod a (- b)). pose proof (Z.mod_pos_bound a (- b)). nia. Qed.

Lemma height_with_positive_segment lo hi a b found :
  height (with_positive_segment lo hi a b found) = height found + positive_within lo hi (a + b * x).
Proof.
  unfold with_positive_segment, positive_within. destruct (_ <=? 0) eqn:below.
  { pose proof (line_le_peak lo hi a b x). destruct (_ && _) eqn:?; lia. }
  destruct (0 <? b) eqn:?; [|destruct (b <? 0) eqn:?]; rewrite height_with_segment; f_equal.
  - pose proof (rising_line_crosses a b) as crossing. revert crossing. generalize (- a / b) (a + b * x). clear below.
    intros root y crossing. destruct (_ && _) eqn:?, ((lo <=? x) && _) eqn:?; lia.
  - pose proof (falling_line_crosses a b) as crossing. revert crossing. generalize (a / - b) (a + b * x). clear below.
    intros root y crossing. destruct (_ && _) eqn:?, (_ && (x <=? hi)) eqn:?; lia.
  - replace b with 0 in * by lia. unfold line_peak in below. destruct (_ && _); lia.
Qed.

Lemma le_most_added lo hi pieces : lo <= x <= hi -> height pieces <= most_added lo hi pieces.
Proof.
  intros inside. apply sum_le. intros e _. pose proof (line_le_peak lo hi (const e) (slope e) x inside).
  unfold piece_at. destruct (x <=? upto e); lia.
Qed.

Lemma positive_within_le lo hi y z : (lo <= x <= hi -> y <= z) -> positive_within lo hi y <= positive_within lo hi z.
Proof. unfold positive_within. destruct (_ && _) eqn:?; lia. Qed.

Lemma positive_within_halves lo cut hi y :
  positive_within lo hi y <= positive_within lo cut y + positive_within (cut + 1) hi y.
Proof.
  unfold positive_within.
  destruct (lo <=? x), (x <=? hi), (x <=? cut) eqn:?, (cut + 1 <=? x) eqn:?; cbn [andb]; lia.
Qed.

(** The pieces that are added come to at least the function's excess over 0. *)
Lemma le_with_excess depth : forall lo hi a b pieces found,
  height found + positive_within lo hi (a + b * x + height pieces) <= height (with_excess depth lo hi a b pieces found).
Proof.
  assert (uncut : forall lo hi a b bent found, height found + positive_within lo hi (a + b * x + height bent)
                    <= height (with_positive_segment lo hi (a + most_added lo hi bent) b found)).
  { intros. rewrite height_with_positive_segment. apply Z.add_le_mono_l, positive_within_le.
    intros ?%(le_most_added lo hi bent). lia. }
  induction depth as [|depth IH]; intros lo hi a b pieces found; cbn [with_excess];
    pose proof (fun inside => simplified_is_the_same lo hi x pieces inside a b []) as same;
    destruct (simplified _ _ _ _ _ _) as [[a' b'] bent];
    (transitivity (height found + positive_within lo hi (a' + b' * x + height bent));
      [apply Z.add_le_mono_l, positive_within_le; intros ?%same; unfold height; cbn [sum] in *; lia|]).
  - apply uncut.
  - destruct bent as [|e bent]; [apply uncut|]. set (cut := mean_bend _).
    rewrite <- IH. pose proof (IH lo cut a' b' (e :: bent) found).
    pose proof (positive_within_halves lo cut hi (a' + b' * x + height (e :: bent))). lia.
Qed.
End AtOnePrice.
