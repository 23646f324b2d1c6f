(** What a bidder of the net market buys, if ties go to the seller. A [row] has its valuations. *)
From Udbench Require Export Lists.

Definition row := list (Z * Z).

Section Choice.
Variables loss q : Z -> Z.

Definition listed (r : row) (c : option (Z * Z)) := match c with Some e => In e r | None => True end.
Definition gain (c : option (Z * Z)) := match c with Some (j, v) => v - q j | None => 0 end.
Definition earning (c : option (Z * Z)) := match c with Some (j, _) => q j - loss j | None => 0 end.
Definition is_better c d := (gain d <? gain c) || ((gain d =? gain c) && (earning d <? earning c)).

Fixpoint choice (r : row) : option (Z * Z) :=
  match r with [] => None | e :: r => if is_better (Some e) (choice r) then Some e else choice r end.

Definition surplus r := gain (choice r).
Definition payment r := earning (choice r).

Lemma choice_is_listed r : listed r (choice r).
Proof. induction r; cbn [choice]; [easy|]. destruct (is_better _ _); [|destruct (choice r)]; cbn in *; auto. Qed.

Lemma nothing_is_better r c : listed r c -> is_better c (choice r) = false.
Proof.
  induction r as [|e r IH]; cbn [choice]; [now destruct c|]. intros inside.
  assert (cases : c = Some e \/ listed r c) by (destruct c; cbn in *; intuition (subst; auto)).
  destruct (is_better (Some e) _) eqn:?, cases as [->|old%IH]; unfold is_better in *; lia.
Qed.

Lemma le_surplus r j v : In (j, v) r -> v - q j <= surplus r.
Proof. intros H%(nothing_is_better r (Some (j, v))). unfold is_better, surplus in *. cbn [gain] in H. lia. Qed.

Lemma surplus_nonneg r : 0 <= surplus r.
Proof. pose proof (nothing_is_better r None I) as H. unfold is_better, surplus in *. cbn [gain] in H. lia. Qed.

Lemma surplus_le r most : 0 <= most -> (forall j v, In (j, v) r -> v - q j <= most) -> surplus r <= most.
Proof. pose proof (choice_is_listed r). unfold surplus. destruct (choice r) as [[j v]|]; cbn in *; auto. Qed.

(** No other purchase that is as good for the bidder earns the seller more. *)
Lemma le_payment r c : listed r c -> surplus r <= gain c -> earning c <= payment r.
Proof. intros H%nothing_is_better. unfold is_better, surplus, payment in *. lia. Qed.

(** Valuations that are never the best may be dropped. *)
Lemma dropping_changes_nothing r keep : (forall j v, In (j, v) r -> keep (j, v) = false -> v - q j < surplus r) ->
  surplus r <= surplus (filter keep r) /\ payment r <= payment (filter keep r).
Proof.
  intros never. assert (still : listed (filter keep r) (choice r)).
  { pose proof (choice_is_listed r). unfold surplus in never. destruct (choice r) as [[j v]|]; [|easy].
    apply filter_In. split; [easy|]. specialize (never j v). cbn in never. destruct (keep (j, v)); [easy|].
    intuition lia. }
  assert (surplus (filter keep r) <= surplus r).
  { apply surplus_le; [apply surplus_nonneg|]. intros j v [? _]%filter_In. now apply le_surplus. }
  split; [|now apply le_payment]. apply nothing_is_better in still. unfold is_better, surplus in *. lia.
Qed.
End Choice.
