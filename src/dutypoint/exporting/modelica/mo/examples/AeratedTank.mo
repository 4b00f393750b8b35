model AeratedTank "A tank whose dissolved oxygen a PI controller holds with a variable-speed blower"
  parameter Real setpoint(unit="kg/m3", displayUnit="mg/l") = 2e-3 "Oxygen to hold";
  parameter Real gain(unit="m6/(kg.s)") = 200 "Air flow asked for, per unit of error";
  parameter Real reset_time(unit="s") = 900 "Integral time";
  DutyPoint.VfdBlower blower annotation(Placement(transformation(extent={{-80,-30},{-20,30}})));
  DutyPoint.OxygenTransfer diffusers(water_level=blower.water_level)
    annotation(Placement(transformation(extent={{20,-30},{80,30}})));
  Real uptake(unit="kg/(m3.s)") "Synthetic: the oxygen that the sludge takes up over a day";
  Real oxygen(unit="kg/m3", displayUnit="mg/l", start=setpoint, fixed=true, nominal=1e-3);
  Real integral(unit="m3/s", start=0.75, fixed=true) "The integral part of the demand";
equation
  uptake = (2.5e-5 - 0.3e-5 * cos(4 * asin(1) * time / 86400)) * oxygen / (oxygen + 2e-4);
  der(oxygen) = diffusers.kla * (diffusers.saturation - oxygen) - uptake;
  der(integral) = gain * (setpoint - oxygen) / reset_time;
  blower.flow_desired = gain * (setpoint - oxygen) + integral;
  connect(blower.flow_delivered, diffusers.flow_delivered)
    annotation(Line(points={{-20,18},{0,18},{0,22.5},{20,22.5}}, color={0,0,127}));
  annotation(experiment(StopTime=86400, Interval=60, Tolerance=1e-6), Documentation(info="<html>
<p>Plot oxygen, blower.flow_delivered and blower.power.</p></html>"));
end AeratedTank;
