(** A list of things, each of which belongs to an item, sorted into one group for each item. *)
From Udbench Require Export Table.

Section Groups.
Context {A : Type}.

Definition with_member (groups : table Z (list A)) '((j, x) : Z * A) := set groups j (x :: get_or [] groups j).

(** The table is made once, and the function that is returned looks an item up in it. *)
Definition grouped (things : list (Z * A)) : Z -> list A := get_or [] (fold_left with_member things Empty).

Lemma find_what_was_stored (t : table Z (list A)) k new : forall bits, find (store t k bits new) k bits = new.
Proof.
  induction t as [|key entry even IHeven odd IHodd]; cbn; intros bits; [now rewrite Z.eqb_refl|].
  destruct (k =? key) eqn:E; [cbn; now rewrite E|]. destruct (Z.odd bits) eqn:side; cbn; now rewrite E, side.
Qed.

Lemma find_another (t : table Z (list A)) j k new : j <> k ->
  forall bits stored_at, find (store t k stored_at new) j bits = find t j bits.
Proof.
  intros different. induction t as [|key entry even IHeven odd IHodd]; cbn; intros bits stored_at.
  - destruct (Z.eqb_spec j k); [easy|]. now destruct (Z.odd bits).
  - destruct (Z.eqb_spec k key) as [<-|]; [cbn; now destruct (Z.eqb_spec j k)|].
    destruct (Z.odd stored_at); cbn; now rewrite ?IHeven, ?IHodd.
Qed.

Lemma group_with_member groups k x j :
  get_or [] (with_member groups (k, x)) j = if j =? k then x :: get_or [] groups j else get_or [] groups j.
Proof.
  unfold with_member. unfold get_or at 1. unfold get, set.
  destruct (Z.eqb_spec j k) as [->|]; [now rewrite find_what_was_stored|now rewrite find_another].
Qed.

(** An item's group has just the things that belong to it. *)
Lemma sum_of_group (f : A -> Z) things j :
  sum f (grouped things j) = sum (fun '(k, x) => if j =? k then f x else 0) things.
Proof.
  unfold grouped. induction things as [|[k x] things IH] using rev_ind; [easy|].
  rewrite fold_left_app, sum_app, <- IH. cbn [fold_left sum]. rewrite group_with_member.
  destruct (j =? k); cbn [sum]; lia.
Qed.

Lemma in_group things j x : In x (grouped things j) -> In (j, x) things.
Proof.
  unfold grouped. induction things as [|[k y] things IH] using rev_ind; [easy|].
  rewrite fold_left_app, in_app_iff. cbn [fold_left]. rewrite group_with_member.
  destruct (Z.eqb_spec j k) as [->|]; [intros [->|]|]; cbn; auto.
Qed.

Lemma sum_at_one_item (f : Z -> Z) k items : NoDup items ->
  sum (fun j => if j =? k then f j else 0) items = if in_dec Z.eq_dec k items then f k else 0.
Proof.
  induction 1 as [|j items new _ IH]; [easy|]. cbn [sum]. rewrite IH.
  destruct (Z.eqb_spec j k) as [->|], (in_dec _ k items), (in_dec _ k (_ :: items)); cbn [In] in *; tauto || lia.
Qed.

(** Going through the groups of some different items meets each of their things once, and no other. *)
Lemma sum_of_groups (f : Z -> A -> Z) things items : NoDup items ->
  sum (fun j => sum (f j) (grouped things j)) items
  = sum (fun '(k, x) => if in_dec Z.eq_dec k items then f k x else 0) things.
Proof.
  intros distinct. rewrite (sum_ext _ _ _ (fun j _ => sum_of_group (f j) things j)).
  induction things as [|[k x] things IH]; cbn [sum]; [apply sum_zero|].
  now rewrite sum_plus, IH, (sum_at_one_item (fun j => f j x)).
Qed.
End Groups.
